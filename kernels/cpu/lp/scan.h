// Splits the text of an LP file into tokens. gpuipm/io/lp/lexer.py lists their kinds.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "mps/vocabulary.h"

namespace gpuipm::lp {

// The last token stands for the end of the text. Its word is empty, and is the last distinct word.
struct Tokens {
    std::vector<std::int64_t> start;  // the byte at which the token's word begins
    std::vector<std::int32_t> word;
    std::vector<std::uint8_t> kind, is_negated, opens_line;

    mps::Words distinct;
    std::vector<std::int8_t> keyword;  // for each distinct word, its place among the keywords, or -1
};

// Keywords are given in lower case and match in any. One with a blank or a hyphen is still one token, and its
// blank matches any run of blanks and tabs. `poll` may throw.
Tokens scan(std::string_view text, const std::vector<std::string>& keywords, const std::function<void()>& poll);

}  // namespace gpuipm::lp

// Splits text into lines of blank-separated words. What the words mean is the caller's business.
#pragma once

#include <cstdint>
#include <functional>
#include <string_view>
#include <vector>

#include "mps/vocabulary.h"

namespace gpuipm::mps {

// Character columns [begin, end), counted from 0, within which blanks belong to the word.
struct Field {
    std::int64_t begin, end;
};

struct Tokens {
    // The lines that hold a word. Line k's words are words[line_start[k] : line_start[k + 1]].
    std::vector<std::int64_t> line_start{0};
    std::vector<std::int64_t> line_number;
    std::vector<std::uint8_t> line_indent;  // leading blanks, at most 255
    std::vector<std::int32_t> words;
    Words distinct;
};

// Lines end with '\n'. Those that begin with one of `comment_marks` are skipped. `poll` may throw.
Tokens tokenise(std::string_view text, std::string_view comment_marks, const std::vector<Field>& fields,
                const std::function<void()>& poll);

}  // namespace gpuipm::mps

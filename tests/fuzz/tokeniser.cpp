// libFuzzer target for the MPS tokeniser. docs/internals/testing.md has the command that builds it.
#include <cmath>
#include <cstdlib>
#include <set>
#include <string>

#include "mps/tokenise.h"

namespace {

void require(bool holds) {
    if (!holds) std::abort();
}

void check(std::string_view text, const gpuipm::mps::Tokens& tokens) {
    require(tokens.line_start.size() == tokens.line_number.size() + 1);
    require(tokens.line_start.back() == static_cast<std::int64_t>(tokens.words.size()));
    std::set<std::string_view> distinct;
    for (std::size_t k = 0; k < tokens.distinct.value.size(); ++k) {
        const auto begin = tokens.distinct.begin[k], end = tokens.distinct.end[k];
        require(0 <= begin && begin < end && end <= static_cast<std::int64_t>(text.size()));
        require(distinct.insert(text.substr(begin, end - begin)).second);
        if (std::isnan(tokens.distinct.value[k])) continue;
        std::string number(text.substr(begin, end - begin));
        if (const auto at = number.find_first_of("dD"); at != std::string::npos) number[at] = 'e';
        require(tokens.distinct.value[k] == std::strtod(number.c_str(), nullptr));
    }
    for (const auto word : tokens.words) require(static_cast<std::size_t>(word) < distinct.size());
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
    const std::string_view text(data, size);
    check(text, gpuipm::mps::tokenise(text, "*$#", {}, [] {}));
    check(text, gpuipm::mps::tokenise(text, "*$#", {{4, 12}, {14, 22}, {39, 47}}, [] {}));
    return 0;
}

// libFuzzer target for the LP scanner. docs/internals/testing.md has the command that builds it.
#include <cmath>
#include <cstdlib>
#include <string>

#include "lp/scan.h"

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
    static const std::vector<std::string> keywords{"min", "st", "subject to", "semi-continuous", "end"};
    const std::string_view text(data, size);
    const auto tokens = gpuipm::lp::scan(text, keywords, [] {});
    const auto& words = tokens.distinct;
    const std::size_t count = tokens.kind.size();

    bool holds = tokens.start.size() == count && tokens.word.size() == count && tokens.opens_line.size() == count &&
                 tokens.keyword.size() == words.value.size() && tokens.kind.back() == '.';
    for (std::size_t k = 0; holds && k + 1 < count; ++k) {
        const std::int32_t word = tokens.word[k];
        const std::int64_t length = words.end.at(word) - words.begin[word];
        const std::string spelling(text.substr(words.begin[word], length));
        holds = length > 0 && tokens.start[k] + length <= tokens.start[k + 1] &&
                text.substr(tokens.start[k], length) == spelling && spelling.find('\n') == std::string::npos;
        if (tokens.kind[k] == 'n' || tokens.kind[k] == 'N')
            holds = holds && words.value[word] == std::strtod(spelling.c_str(), nullptr);
        if (tokens.kind[k] == 'v' || tokens.kind[k] == 'V') holds = holds && std::isnan(words.value[word]);
    }
    if (!holds) std::abort();
    return 0;
}

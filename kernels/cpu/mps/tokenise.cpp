#include "mps/tokenise.h"

#include <algorithm>

namespace gpuipm::mps {
namespace {

constexpr std::int64_t kLinesPerPoll = 4096;

// The byte at which a UTF-8 line's character `column` begins, or the line's size.
std::size_t byte_of(std::string_view line, std::int64_t column) {
    std::size_t at = 0;
    for (; at < line.size(); ++at)
        if ((line[at] & 0xC0) != 0x80 && column-- == 0) break;
    return at;
}

// Where a word that begins at `begin` ends if it lies in a field that has two blanks after it; else `end`.
std::size_t end_in_field(std::string_view line, std::size_t begin, std::size_t end, const std::vector<Field>& fields) {
    for (const Field& field : fields) {
        const std::size_t last = byte_of(line, field.end);
        if (end > last || begin < byte_of(line, field.begin)) continue;
        if (line.substr(last, 2).find_first_not_of(' ') != std::string_view::npos) break;
        for (std::size_t at = end; at < last && (line[at] == ' ' || !is_blank(line[at])); ++at)
            if (line[at] != ' ') end = at + 1;
        break;
    }
    return end;
}

std::size_t skip_blanks(std::string_view line, std::size_t at) {
    while (at < line.size() && is_blank(line[at])) ++at;
    return at;
}

}  // namespace

Tokens tokenise(std::string_view text, std::string_view comment_marks, const std::vector<Field>& fields,
                const std::function<void()>& poll) {
    Tokens tokens;
    Vocabulary vocabulary(text, tokens.distinct);
    for (std::int64_t number = 1; !text.empty(); ++number) {
        if (number % kLinesPerPoll == 0) poll();
        const std::string_view line = text.substr(0, text.find('\n'));
        text.remove_prefix(std::min(line.size() + 1, text.size()));

        const std::size_t indent = skip_blanks(line, 0);
        if (indent == line.size() || comment_marks.find(line.front()) != std::string_view::npos) continue;
        for (std::size_t begin = indent; begin < line.size();) {
            std::size_t end = begin;
            while (end < line.size() && !is_blank(line[end])) ++end;
            if (indent > 0 && !fields.empty()) end = end_in_field(line, begin, end, fields);
            tokens.words.push_back(vocabulary.number_of(line.substr(begin, end - begin)));
            begin = skip_blanks(line, end);
        }
        tokens.line_start.push_back(static_cast<std::int64_t>(tokens.words.size()));
        tokens.line_number.push_back(number);
        tokens.line_indent.push_back(static_cast<std::uint8_t>(std::min<std::size_t>(indent, 255)));
    }
    return tokens;
}

}  // namespace gpuipm::mps

#include "mps/tokenise.h"

#include <algorithm>
#include <cstring>
#include <limits>
#include <new>

#include "mps/number.h"

namespace gpuipm::mps {
namespace {

constexpr std::int64_t kLinesPerPoll = 4096;

bool is_blank(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }

std::uint64_t mix(std::uint64_t x) {
    x = (x ^ (x >> 32)) * 0x9E3779B97F4A7C15u;
    x = (x ^ (x >> 29)) * 0xBF58476D1CE4E5B9u;
    return x ^ (x >> 32);
}

// Numbers the distinct words of one text, by open addressing.
class Vocabulary {
public:
    Vocabulary(std::string_view text, Tokens& tokens) : text_(text), tokens_(tokens), slots_(1024) {}

    std::int32_t number_of(std::string_view word) {
        const std::uint64_t key = key_of(word);
        const auto length = static_cast<std::uint32_t>(std::min(word.size(), kKeyBytes + 1));
        const std::size_t mask = slots_.size() - 1;
        std::size_t at = mix(key) & mask;
        for (; slots_[at].length != 0; at = (at + 1) & mask) {
            const Slot& slot = slots_[at];
            if (slot.key == key && slot.length == length && (length <= kKeyBytes || spelling(slot.word) == word))
                return slot.word;
        }
        const std::int32_t added = append(word);
        slots_[at] = {key, added, length};
        if (2 * tokens_.word_value.size() > slots_.size()) grow();
        return added;
    }

private:
    // A short word is its own key, so finding it never touches the text. Length 0 marks a free slot.
    static constexpr std::size_t kKeyBytes = 8;
    struct Slot {
        std::uint64_t key;
        std::int32_t word;
        std::uint32_t length;
    };

    static std::uint64_t key_of(std::string_view word) {
        std::uint64_t hash = 0, block = 0;
        for (; word.size() > kKeyBytes; word.remove_prefix(kKeyBytes)) {
            std::memcpy(&block, word.data(), kKeyBytes);
            hash = mix(hash ^ block);
        }
        block = 0;
        for (const char c : word) block = block << 8 | static_cast<unsigned char>(c);
        return hash ^ block;
    }

    std::string_view spelling(std::int32_t word) const {
        return text_.substr(tokens_.word_begin[word], tokens_.word_end[word] - tokens_.word_begin[word]);
    }

    std::int32_t append(std::string_view word) {
        const std::size_t count = tokens_.word_value.size();
        if (count >= static_cast<std::size_t>(std::numeric_limits<std::int32_t>::max())) throw std::bad_alloc();
        tokens_.word_begin.push_back(word.data() - text_.data());
        tokens_.word_end.push_back(word.data() + word.size() - text_.data());
        tokens_.word_value.push_back(parse_number(word));
        return static_cast<std::int32_t>(count);
    }

    void grow() {
        std::vector<Slot> larger(2 * slots_.size());
        const std::size_t mask = larger.size() - 1;
        for (const Slot& slot : slots_) {
            if (slot.length == 0) continue;
            std::size_t at = mix(slot.key) & mask;
            while (larger[at].length != 0) at = (at + 1) & mask;
            larger[at] = slot;
        }
        slots_.swap(larger);
    }

    std::string_view text_;
    Tokens& tokens_;
    std::vector<Slot> slots_;
};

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
    Vocabulary vocabulary(text, tokens);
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

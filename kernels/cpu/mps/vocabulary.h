// Gives each distinct word of a model file a number, so that the rest of a reader works on integers.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <limits>
#include <new>
#include <string_view>
#include <vector>

#include "mps/huge_pages.h"
#include "mps/number.h"

namespace gpuipm::mps {

inline bool is_blank(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }

inline std::uint64_t mix(std::uint64_t x) {
    x = (x ^ (x >> 32)) * 0x9E3779B97F4A7C15u;
    x = (x ^ (x >> 29)) * 0xBF58476D1CE4E5B9u;
    return x ^ (x >> 32);
}

// The distinct words of a text, in order of first use. The value is NaN unless the word is a number.
struct Words {
    std::vector<std::int64_t> begin, end;
    std::vector<double> value;
};

// Numbers the distinct words of one text, by open addressing.
class Vocabulary {
public:
    Vocabulary(std::string_view text, Words& words) : text_(text), words_(words), slots_(1024) {}

    // Returns the word's key, and starts to load its slot. In a large table, that wait is most of a search.
    std::uint64_t prepare(std::string_view word) const {
        const std::uint64_t key = key_of(word);
#if defined(__GNUC__)
        __builtin_prefetch(&slots_[mix(key) & (slots_.size() - 1)]);
#endif
        return key;
    }

    std::int32_t number_of(std::string_view word) { return number_of(word, key_of(word)); }

    std::int32_t number_of(std::string_view word, std::uint64_t key) {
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
        if (2 * words_.value.size() > slots_.size()) grow();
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
        return text_.substr(words_.begin[word], words_.end[word] - words_.begin[word]);
    }

    std::int32_t append(std::string_view word) {
        const std::size_t count = words_.value.size();
        if (count >= static_cast<std::size_t>(std::numeric_limits<std::int32_t>::max())) throw std::bad_alloc();
        words_.begin.push_back(word.data() - text_.data());
        words_.end.push_back(word.data() + word.size() - text_.data());
        words_.value.push_back(parse_number(word));
        return static_cast<std::int32_t>(count);
    }

    void grow() {
        std::vector<Slot> larger;
        reserve_large(larger, 2 * slots_.size());
        larger.resize(2 * slots_.size());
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
    Words& words_;
    std::vector<Slot> slots_;
};

}  // namespace gpuipm::mps

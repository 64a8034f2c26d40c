// Triangular solves whose cost follows the nonzeros of the answer.
#pragma once

#include <cmath>
#include <cstdint>
#include <utility>

#include "sparse.h"

#ifdef _MSC_VER
#include <intrin.h>
#endif

namespace gpuipm::simplex {

enum class Direction { kForward, kBackward };

// The first set bit of a nonzero word, going in the given direction.
template <Direction direction>
int first_bit(std::uint64_t word) {
#ifdef _MSC_VER
    unsigned long bit;
    direction == Direction::kForward ? _BitScanForward64(&bit, word) : _BitScanReverse64(&bit, word);
    return static_cast<int>(bit);
#else
    return direction == Direction::kForward ? __builtin_ctzll(word) : 63 - __builtin_clzll(word);
#endif
}

// Holds a right-hand side and substitutes through it. A bitmap of the nonzeros yields them in pivot
// order, with no graph search; a solve that turns out dense stops keeping it.
class Substitution {
public:
    void resize(int capacity) {
        values_.assign(capacity, 0.0);
        bitmap_.assign(capacity / 64 + 1, 0);
    }

    void add(int k, double value) {
        values_[k] += value;
        mark(k);
    }

    // Solves over the first `size` unknowns, and leaves the right-hand side zero. lines[k] has the
    // entries that unknown k multiplies. `inverse_diagonal` is null for ones; a 0 there drops its unknown.
    template <Direction direction>
    void solve(const Lists<Entry>& lines, const double* inverse_diagonal, int size, Packed& solution) {
        constexpr int step = direction == Direction::kForward ? 1 : -1;
        const int words = size / 64 + 1;
        std::ptrdiff_t budget = size / 2;
        solution.clear();
        for (int w = step > 0 ? 0 : words - 1; w >= 0 && w < words; w += step)
            while (bitmap_[w]) {
                const int bit = first_bit<direction>(bitmap_[w]), k = 64 * w + bit;
                if (budget < 0)
                    return finish_densely(lines, inverse_diagonal, k, step > 0 ? size : -1, step, solution);
                bitmap_[w] ^= std::uint64_t{1} << bit;
                const double value = settle(k, inverse_diagonal, solution);
                if (value == 0.0) continue;
                for (const Entry& entry : lines[k]) add(entry.index, -value * entry.value);
                budget -= lines.size(k);
            }
    }

private:
    void mark(unsigned k) { bitmap_[k / 64] |= std::uint64_t{1} << (k % 64); }

    double settle(int k, const double* inverse_diagonal, Packed& solution) {
        double value = std::exchange(values_[k], 0.0);
        if (inverse_diagonal) value *= inverse_diagonal[k];
        if (std::abs(value) <= kNegligible) return 0.0;
        solution.push_back({k, value});
        return value;
    }

    void finish_densely(const Lists<Entry>& lines, const double* inverse_diagonal, int k, int end, int step,
                        Packed& solution) {
        std::fill(bitmap_.begin(), bitmap_.end(), 0);
        double* const values = values_.data();
        for (; k != end; k += step) {
            if (values[k] == 0.0) continue;
            const double value = settle(k, inverse_diagonal, solution);
            if (value == 0.0) continue;
            for (const Entry& entry : lines[k]) values[entry.index] -= value * entry.value;
        }
    }

    std::vector<double> values_;
    std::vector<std::uint64_t> bitmap_;
};

}  // namespace gpuipm::simplex

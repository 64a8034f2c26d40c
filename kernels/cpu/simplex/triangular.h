// Triangular solves whose cost follows the nonzeros of the answer.
#pragma once

#include <cmath>
#include <cstdint>
#include <utility>

#include "numeric/simd.h"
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

// The entries of a triangle between slots from `first` on, where it is nearly full. Each is stored under both of
// its slots, so that a solve in either direction reads along a line, with no indices.
class Corner {
public:
    static constexpr double kWorkPerEntry = 0.4;  // against an entry of a sparse line

    void reset(int first, int end) { first_ = first, size_ = end - first, values_.assign(size_ * size_, 0.0); }
    int first() const { return first_; }
    bool holds(int j, int k) const { return std::min(j, k) >= first_; }
    void set(int j, int k, double value) { values_[place(j, k)] = values_[place(k, j)] = value; }
    const double* line(int k, int from) const { return values_.data() + place(k, from); }

private:
    std::size_t place(int k, int j) const { return (k - first_) * size_ + (j - first_); }

    int first_ = 0;
    std::size_t size_ = 0;
    std::vector<double> values_;
};

INLINED void subtract_multiple(double multiple, const double* line, int count, double* values) {
    INDEPENDENT_STEPS
    for (int j = 0; j < count; ++j) values[j] -= multiple * line[j];
}

// Holds a right-hand side and substitutes through it. A bitmap of the nonzeros yields them in pivot
// order, with no graph search; a solve that turns out dense stops keeping it.
class Substitution {
public:
    void resize(int capacity) {
        values_.assign(capacity, 0.0);
        bitmap_.assign(capacity / 64 + 1, 0);
        summary_.assign(capacity / kBlock + 1, 0);
    }

    void add(int k, double value) {
        values_[k] += value;
        mark(k);
    }

    double work() const { return static_cast<double>(work_); }  // the entries that all solves have read

    // Solves over the first `size` unknowns, and leaves the right-hand side zero. lines[k] and the corner have
    // the entries that unknown k multiplies. `inverse_diagonal` is null for ones; a 0 there drops its unknown.
    template <Direction direction>
    void solve(const Lists<Entry>& lines, const Corner& corner, const double* inverse_diagonal, int size,
               Packed& solution) {
        constexpr int step = direction == Direction::kForward ? 1 : -1;
        const int blocks = size / kBlock + 1;
        std::ptrdiff_t budget = size / 4;
        solution.clear();
        for (int block = step > 0 ? 0 : blocks - 1; block >= 0 && block < blocks; block += step)
            for (int k; (k = take_next<direction>(block)) != kNone;) {
                if (budget < 0) return finish_densely(lines, corner, inverse_diagonal, k, size, step, solution);
                const double value = settle(k, inverse_diagonal, solution);
                if (value == 0.0) continue;
                for (const Entry& entry : lines[k]) add(entry.index, -value * entry.value);
                budget -= lines.size(k);
                work_ += lines.size(k) + kWorkPerUnknown;
                if (k < corner.first()) continue;
                const auto [first, end] = take_corner(corner, k, value, size, step);
                for (int j = first; j < end; ++j) mark(j);
                budget -= end - first;
            }
    }

private:
    static constexpr int kBlock = 64 * 64;  // the unknowns that one word of the summary covers
    static constexpr int kWorkPerUnknown = 10;  // with what the caller then does for each nonzero

    static std::uint64_t bit(unsigned k) { return std::uint64_t{1} << (k % 64); }

    void mark(unsigned k) {
        if (!bitmap_[k / 64]) summary_[k / kBlock] |= bit(k / 64);
        bitmap_[k / 64] |= bit(k);
    }

    // Unmarks and returns the block's first marked unknown, or kNone.
    template <Direction direction>
    int take_next(int block) {
        if (!summary_[block]) return kNone;
        const int word = 64 * block + first_bit<direction>(summary_[block]);
        const int k = 64 * word + first_bit<direction>(bitmap_[word]);
        if (!(bitmap_[word] ^= bit(k))) summary_[block] ^= bit(word);
        return k;
    }

    double settle(int k, const double* inverse_diagonal, Packed& solution) {
        double value = std::exchange(values_[k], 0.0);
        if (inverse_diagonal) value *= inverse_diagonal[k];
        if (std::abs(value) <= kNegligible) return 0.0;
        solution.push_back({k, value});
        return value;
    }

    // Subtracts `value` times line k of the corner. Returns the range of unknowns that this may have changed.
    std::pair<int, int> take_corner(const Corner& corner, int k, double value, int size, int step) {
        const int first = step > 0 ? k + 1 : corner.first(), end = step > 0 ? size : k;
        WITH_VECTORS(subtract_multiple(value, corner.line(k, first), end - first, values_.data() + first));
        work_ += static_cast<std::int64_t>(Corner::kWorkPerEntry * (end - first));
        return {first, end};
    }

    void finish_densely(const Lists<Entry>& lines, const Corner& corner, const double* inverse_diagonal, int k,
                        int size, int step, Packed& solution) {
        const int end = step > 0 ? size : -1;
        std::fill(bitmap_.begin(), bitmap_.end(), 0);
        std::fill(summary_.begin(), summary_.end(), 0);
        double* const values = values_.data();
        std::int64_t work = (end - k) * step / 4;
        for (; k != end; k += step) {
            if (values[k] == 0.0) continue;
            const double value = settle(k, inverse_diagonal, solution);
            if (value == 0.0) continue;
            for (const Entry& entry : lines[k]) values[entry.index] -= value * entry.value;
            work += lines.size(k) + kWorkPerUnknown;
            if (k >= corner.first()) take_corner(corner, k, value, size, step);
        }
        work_ += work;
    }

    std::int64_t work_ = 0;
    std::vector<double> values_;
    std::vector<std::uint64_t> bitmap_, summary_;  // a bit for each unknown; one for each word of those
};

}  // namespace gpuipm::simplex

// The LDL' factor of a batch's members, which share one pattern. The CPU and the GPU both compile it.
//
// On the CPU a Value holds the numbers of eight members, and the Team is one thread. On a GPU a Value is one
// member's number, and the Team is a warp that shares the loops. No headers: NVRTC has none.
#pragma once

#include "passes.h"

#ifdef __CUDA_ARCH__
#define GPUIPM_UNROLLED _Pragma("unroll")
#else
#define GPUIPM_UNROLLED
#endif

namespace batch {

using passes::Index;

constexpr int LANES = 8;  // The width of a batch is a multiple of this.
constexpr int PANEL = 4;  // Columns with one pattern update the rest this many at a time, to pass over it less often.

struct Rows {  // a sparse matrix
    const int *start, *index;
    const double* value;
};

// Column j has the entries start[j] to start[j + 1] - 1, with its diagonal first. They hold L D, in pivot order.
struct Pattern {
    int size;
    const int *start, *row;
    const int* target;    // the entry that each pair of a panel's rows updates, in the order of `factorise`
    const int* negative;  // whether a pivot belongs to the negative definite block
};

// Returns PANEL if that many columns from j on have one sign and one pattern, and otherwise 1.
GPUIPM_PASS int panel_width(Pattern pattern, int j) {
    const int* start = pattern.start;
    if (start[j + 1] - start[j] < PANEL) return 1;
    for (int c = j + 1; c < j + PANEL; ++c) {
        const bool is_parent = pattern.row[start[c - 1] + 1] == c;
        const bool adds_no_row = start[c + 1] - start[c] == start[c] - start[c - 1] - 1;
        if (!is_parent || !adds_no_row || pattern.negative[c] != pattern.negative[j]) return 1;
    }
    return PANEL;
}

template <int W, class Value>
GPUIPM_PASS Value less_products(const Value& from, const Value* const* columns, int p, const Value* multiplier) {
    Value rest = from - columns[0][p] * multiplier[0];
    GPUIPM_UNROLLED
    for (int c = 1; c < W; ++c) rest = rest - columns[c][p] * multiplier[c];
    return rest;
}

// Returns row i of the matrix times x, whose entries are `stride` apart.
template <class Value>
GPUIPM_PASS Value row_product(Rows matrix, Index i, const Value* x, Index stride) {
    Value even{}, odd{};
    int p = matrix.start[i];
    for (const int last = matrix.start[i + 1] - 1; p < last; p += 2) {
        even = even + x[matrix.index[p] * stride] * matrix.value[p];
        odd = odd + x[matrix.index[p + 1] * stride] * matrix.value[p + 1];
    }
    if (p < matrix.start[i + 1]) even = even + x[matrix.index[p] * stride] * matrix.value[p];
    return even + odd;
}

// A pivot that is not beyond its floor marks a dependent row, whose part of every solution is zero.
GPUIPM_PASS double inverse_pivot(double pivot, double floor) {
    const bool is_sound = floor > 0 ? pivot > floor : pivot < floor;
    return (is_sound ? 1 : 0) / (is_sound ? pivot : 1);
}

// Eliminates the W columns from j on, and returns the rest of `target`. A pivot is raised by `shift`, and has the
// floor `floor`, as shares of its terms of its own sign. `inverse` sums those terms until it takes 1 / D.
template <int W, class Value, class Team>
GPUIPM_PASS const int* eliminate(Team team, Pattern pattern, int j, const int* target, double shift, double floor,
                                 Value* entries, Value* inverse) {
    const int *start = pattern.start + j, height = start[W] - start[W - 1] - 1;
    Value per_pivot[W];
    const Value* below[W];  // each column's entries in the rows after the panel
    GPUIPM_UNROLLED
    for (int c = 0; c < W; ++c) {
        per_pivot[c] = inverse_pivot(entries[start[c]] + inverse[j + c] * shift, inverse[j + c] * floor);
        below[c] = entries + start[c + 1] - height;
        for (int later = c + 1; later < W; ++later) {
            const Value *from = entries + start[c] + later - c, multiplier = from[0] * per_pivot[c];
            for (int p = team.rank(); p < height + W - later; p += team.size)
                entries[start[later] + p] = entries[start[later] + p] - from[p] * multiplier;
        }
        if (c + 1 < W) team.wait();
    }
    for (int q = 0; q < height; target += height - q++) {
        Value multiplier[W];
        GPUIPM_UNROLLED
        for (int c = 0; c < W; ++c) multiplier[c] = below[c][q] * per_pivot[c];
        const int i = pattern.row[start[W] - height + q];
        if (team.rank() == 0 && pattern.negative[i] != pattern.negative[j])
            inverse[i] = less_products<W>(inverse[i], below, q, multiplier);
        for (int p = team.rank(); p < height - q; p += team.size)
            entries[target[p]] = less_products<W>(entries[target[p]], below, q + p, multiplier);
    }
    team.wait();
    GPUIPM_UNROLLED
    for (int c = 0; c < W; ++c)
        if (team.rank() == 0) inverse[j + c] = per_pivot[c];
    return target;
}

// Assembles the entries as `assembly` times `source`, and factorises them.
template <class Value, class Team>
GPUIPM_PASS void factorise(Team team, Pattern pattern, Rows assembly, const Value* source, Index stride, double shift,
                           double floor, Value* entries, Value* inverse) {
    const int *start = pattern.start, *target = pattern.target;
    for (int e = team.rank(); e < start[pattern.size]; e += team.size)
        entries[e] = row_product(assembly, e, source, stride);
    team.wait();
    for (int j = team.rank(); j < pattern.size; j += team.size) inverse[j] = entries[start[j]];
    team.wait();
    for (int j = 0, width; j < pattern.size; j += width) {
        width = panel_width(pattern, j);
        target = width == 1 ? eliminate<1>(team, pattern, j, target, shift, floor, entries, inverse)
                            : eliminate<PANEL>(team, pattern, j, target, shift, floor, entries, inverse);
    }
}

// x = inverse(L D L') x, in pivot order.
template <class Value, class Team>
GPUIPM_PASS void solve(Team team, Pattern pattern, const Value* entries, const Value* inverse, Value* x) {
    const int *start = pattern.start, *row = pattern.row;
    for (int j = 0; j < pattern.size; ++j) {
        const Value multiplier = x[j] * inverse[j];
        for (int p = start[j] + 1 + team.rank(); p < start[j + 1]; p += team.size)
            x[row[p]] = x[row[p]] - entries[p] * multiplier;
        team.wait();
    }
    for (int j = pattern.size - 1; j >= 0; --j) {
        Value known{};
        for (int p = start[j] + 1 + team.rank(); p < start[j + 1]; p += team.size)
            known = known + entries[p] * x[row[p]];
        known = team.sum(known);
        if (team.rank() == 0) x[j] = (x[j] - known) * inverse[j];
        team.wait();
    }
}

}  // namespace batch

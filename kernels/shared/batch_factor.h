// The LDL' factor of a batch's members, which share one pattern. The CPU and the GPU both compile it.
//
// On the CPU a Value holds the numbers of eight members, and the Team is one thread. On a GPU a Value is one
// member's number, and the Team is a warp that shares the loops. No headers: NVRTC has none.
#pragma once

#include "passes.h"

namespace batch {

using passes::Index;

constexpr int LANES = 8;  // The width of a batch is a multiple of this.

struct Rows {  // a sparse matrix
    const int *start, *index;
    const double* value;
};

// Column j has the entries start[j] to start[j + 1] - 1, with its diagonal first. They hold L D, in pivot order.
struct Pattern {
    int size;
    const int *start, *row;
    const int* target;    // the entry that each product of two entries updates, in the order of `factorise`
    const int* negative;  // whether a pivot belongs to the negative definite block
};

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

// Assembles the entries as `assembly` times `source`, and factorises them. A pivot is raised by `shift`, and has the
// floor `floor`, as shares of its terms of its own sign. `inverse` sums those terms until it takes 1 / D.
template <class Value, class Team>
GPUIPM_PASS void factorise(Team team, Pattern pattern, Rows assembly, const Value* source, Index stride, double shift,
                           double floor, Value* entries, Value* inverse) {
    const int *start = pattern.start, *target = pattern.target;
    for (int e = team.rank(); e < start[pattern.size]; e += team.size) entries[e] = row_product(assembly, e, source, stride);
    team.wait();
    for (int j = team.rank(); j < pattern.size; j += team.size) inverse[j] = entries[start[j]];
    team.wait();
    for (int j = 0; j < pattern.size; ++j) {
        const int end = start[j + 1];
        const Value per_pivot = inverse_pivot(entries[start[j]] + inverse[j] * shift, inverse[j] * floor);
        for (int q = start[j] + 1; q < end; target += end - q++) {
            const Value multiplier = entries[q] * per_pivot;
            const int i = pattern.row[q];
            if (team.rank() == 0 && pattern.negative[i] != pattern.negative[j])
                inverse[i] = inverse[i] - entries[q] * multiplier;
            for (int p = team.rank(); p < end - q; p += team.size)
                entries[target[p]] = entries[target[p]] - entries[q + p] * multiplier;
        }
        team.wait();
        if (team.rank() == 0) inverse[j] = per_pivot;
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
        for (int p = start[j] + 1 + team.rank(); p < start[j + 1]; p += team.size) known = known + entries[p] * x[row[p]];
        known = team.sum(known);
        if (team.rank() == 0) x[j] = (x[j] - known) * inverse[j];
        team.wait();
    }
}

}  // namespace batch

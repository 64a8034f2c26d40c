// Incomplete Cholesky with no fill, row by row.
#pragma once

#include <algorithm>
#include <vector>

#include "common/interrupt.h"
#include "shared/triangular.h"

namespace gpuipm::iterative {

// For each row of a strictly lower triangle, the length of the longest chain of rows that it waits for.
inline std::vector<int> row_levels(int size, const int* start, const int* column) {
    std::vector<int> level(size, 0);
    for (int i = 0; i < size; ++i)
        for (int q = start[i]; q < start[i + 1]; ++q) level[i] = std::max(level[i], level[column[q]] + 1);
    return level;
}

// For each row of a strictly lower triangle, the least colour that none of the rows it names has.
inline std::vector<int> row_colours(int size, const int* start, const int* column) {
    std::vector<int> colour(size, 0), barred_for(size, -1);
    for (int i = 0; i < size; ++i) {
        for (int q = start[i]; q < start[i + 1]; ++q) barred_for[colour[column[q]]] = i;
        while (barred_for[colour[i]] == i) ++colour[i];
    }
    return colour;
}

// The pattern is strictly lower. Its row k is row order[k] of the vectors that are passed in.
struct Incomplete {
    std::vector<int> order, start, column;
    std::vector<double> lower = std::vector<double>(column.size());
    std::vector<double> inverse_pivot = std::vector<double>(order.size()), work = inverse_pivot;

    // False at the first pivot that is not above `least` times its diagonal entry.
    bool factorize(const double* matrix, const double* diagonal, double shift, double least, Interrupt& interrupt) {
        for (int i = 0; i < int(order.size()); ++i) {
            if (i % 64 == 0) interrupt.poll();
            const double entry = diagonal[order[i]];
            triangular::factorise_row(i, start.data(), column.data(), matrix, entry * (1 + shift), entry * least,
                                      lower.data(), inverse_pivot.data());
            if (inverse_pivot[i] == 0) return false;
        }
        return true;
    }

    void solve(const double* rhs, double* out) {
        const int size = int(order.size());
        for (int i = 0; i < size; ++i)
            work[i] = triangular::less_row(rhs[order[i]], i, start.data(), column.data(), lower.data(), work.data());
        for (int i = 0; i < size; ++i) work[i] *= inverse_pivot[i];
        for (int i = size - 1; i >= 0; --i) {
            const double value = out[order[i]] = work[i];
            for (int q = start[i]; q < start[i + 1]; ++q) work[column[q]] -= lower[q] * value;
        }
    }
};

}  // namespace gpuipm::iterative

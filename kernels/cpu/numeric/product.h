// Sparse matrix times vector, by rows, shared among threads by their entries.
#pragma once

#include <algorithm>

#include "numeric/assembly.h"
#include "numeric/pool.h"

namespace gpuipm {

// out[i] = list i of the matrix, times x.
inline void multiply_lists(Pool& pool, const SparseColumns& matrix, const double* x, double* out) {
    constexpr int kEntriesPerPiece = 8000;
    const auto [count, start, index] = matrix.pattern;
    const int pieces = std::clamp(start[count] / kEntriesPerPiece, 1, 4 * pool.threads());
    auto boundary = [&, count = count, start = start](int k) {
        if (k == pieces) return count;
        return int(std::lower_bound(start, start + count, int(int64_t(start[count]) * k / pieces)) - start);
    };
    pool.run(pieces, [&, start = start, index = index, values = matrix.values](int k, int) {
        for (int i = boundary(k), last = boundary(k + 1); i < last; ++i) {
            double even = 0, odd = 0;
            int q = start[i];
            for (const int end = start[i + 1]; q + 1 < end; q += 2) {
                even += values[q] * x[index[q]];
                odd += values[q + 1] * x[index[q + 1]];
            }
            if (q < start[i + 1]) even += values[q] * x[index[q]];
            out[i] = even + odd;
        }
    });
}

}  // namespace gpuipm

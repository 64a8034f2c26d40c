// The least and the greatest value of each row over a box, in one pass over the entries.
#pragma once

#include <cmath>
#include <vector>

#include "reductions/pivots.h"

namespace gpuipm {

struct Triplets {
    Index count;
    const Index *row, *column;
    const double* value;
};

// Returns six numbers a row. For the least value, then the greatest: the sum of the finite terms, the sum of
// their magnitudes, and the number of infinite terms. The entries may come in any order.
inline std::vector<double> row_ranges(const Triplets& entries, Index rows, const double* lower,
                                      const double* upper) {
    std::vector<double> sums(6 * rows, 0.0);
    for (Index p = 0; p < entries.count; ++p) {
        const double value = entries.value[p];
        const double terms[2] = {value * lower[entries.column[p]], value * upper[entries.column[p]]};
        for (int end = 0; end < 2; ++end) {
            double* sum = &sums[6 * entries.row[p] + 3 * (end ^ (value < 0))];
            if (std::isfinite(terms[end])) {
                sum[0] += terms[end];
                sum[1] += std::abs(terms[end]);
            } else {
                sum[2] += 1.0;
            }
        }
    }
    return sums;
}

}  // namespace gpuipm

// Writes columns of K = C + B diag(weights) B' + diag(diagonal) straight into the factor's panels.
#pragma once

#include <vector>

#include "numeric/supernodes.h"

namespace gpuipm {

struct SparseColumns {
    Lists pattern;
    const double* values;
};

class Assembly {
public:
    Assembly(const Supernodes& nodes, const SparseColumns& B, const SparseColumns& C);

    // Adds column k of K, from its diagonal down, without diag(diagonal). Row r goes to column[place[r]].
    void add_column(int k, const double* weights, const int* place, double* column) const {
        for (int q = c_start_[k]; q < c_start_[k + 1]; ++q) column[place[c_row_[q]]] += c_value_[q];
        double diagonal = 0;
        for (int t = tail_start_[k]; t < tail_start_[k + 1]; ++t) {
            const auto [first, end, j] = tails_[t];
            const double scale = weights[j] * b_value_[first];
            diagonal += scale * b_value_[first];
            for (int q = first + 1; q < end; ++q) column[place[b_row_[q]]] += scale * b_value_[q];
        }
        column[place[k]] += diagonal;
    }

    // By panel, in flops at the BLAS rate.
    std::vector<double> costs(const Supernodes& nodes) const;

private:
    // The part of B's column that starts at one row.
    struct Tail {
        int first, end, column;
    };
    std::vector<int> tail_start_, b_row_, c_start_, c_row_;
    std::vector<Tail> tails_;
    std::vector<double> b_value_, c_value_;
};

}  // namespace gpuipm

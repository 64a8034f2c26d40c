// Writes K = C + B diag(weights) B' + diag(diagonal) straight into the factor's panels.
//
// A loop over a short column of B would be all overhead, so their products are listed one by one.
#pragma once

#include <vector>

#include "numeric/product.h"
#include "numeric/supernodes.h"

namespace gpuipm {

class Assembly {
public:
    Assembly(const Supernodes& nodes, const SparseColumns& B, const SparseColumns& C);

    // Call before the panels are written. The weights must outlive that.
    void take_weights(Pool& pool, const double* weights);

    // Writes the lower triangle of panel p, without diag(diagonal). Its row r is at place[r].
    void write(int p, const Panel& panel, const int* place, double* values) const;

    // By panel, in flops at the BLAS rate.
    std::vector<double> costs(const Supernodes& nodes) const;

private:
    void sum_terms(int p, const Panel& panel, const int* place, double* values) const;

    // Of a short column, or an entry of C.
    struct Term {
        int slot;    // in its panel
        int column;  // of B; -1 for C
        double value;
    };
    // The part of a long column that starts at one row.
    struct Tail {
        int first, end, column;
    };

    void list_tails(const SparseColumns& B, const std::vector<int>& position);
    void list_terms(const Supernodes& nodes, const SparseColumns& B, const SparseColumns& C,
                    const std::vector<int>& position);

    const double* weights_ = nullptr;
    Product squares_;                     // of the short columns' entries, by position
    std::vector<double> short_diagonal_;  // squares_ times the weights
    std::vector<Term> terms_, constants_;
    std::vector<int64_t> term_start_{0}, constant_start_{0};  // by panel
    std::vector<Tail> tails_;
    std::vector<int> tail_start_, b_row_;
    std::vector<double> b_value_;
};

}  // namespace gpuipm

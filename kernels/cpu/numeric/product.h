// Sparse matrix times vector, from a copy of the matrix that is laid out in the order of reading.
#pragma once

#include <vector>

#include "common/graph.h"
#include "numeric/pool.h"

namespace gpuipm {

struct SparseColumns {
    Lists pattern;
    const double* values;
};

class Product {
public:
    Product() = default;
    explicit Product(const SparseColumns& matrix);

    // out[i] = list i of the matrix, times x.
    void multiply(Pool& pool, const double* x, double* out) const;

    // Lists of one length from one block of neighbours, in fours with their entries interleaved; or one long list.
    struct Batch {
        int64_t entry;  // its first
        int first, end;  // in `lists_`
        int length;
    };

private:
    void plan(const Lists& lists);

    std::vector<int> lists_, index_;
    std::vector<double> values_;
    std::vector<float> short_values_;  // in place of `values_`, if they lose nothing
    std::vector<Batch> batches_;       // and one more, which marks the end
    std::vector<int> piece_start_{0};  // in `batches_`: the shares of threads
};

}  // namespace gpuipm

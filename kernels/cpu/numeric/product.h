// Sparse matrix times vector, list by list, shared among threads by their entries.
#pragma once

#include <vector>

#include "numeric/assembly.h"
#include "numeric/pool.h"

namespace gpuipm {

class Product {
public:
    explicit Product(const SparseColumns& matrix);

    // out[i] = list i of the matrix, times x.
    void multiply(Pool& pool, const double* x, double* out) const;

private:
    // Lists of one length, from one block of neighbours.
    struct Batch {
        int first, end;  // in `lists_`
        int length;      // 0 stands for any
    };

    SparseColumns matrix_;
    std::vector<int> lists_;
    std::vector<Batch> batches_;
    std::vector<int> piece_start_;  // in `batches_`
};

}  // namespace gpuipm

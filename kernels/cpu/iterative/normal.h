// The matrix A diag(weights) A' + a diagonal, kept as its columns and never formed.
#pragma once

#include <vector>

namespace gpuipm::iterative {

// A column of two entries, times the root of its weight.
struct Arc {
    int from, to;
    double at_from, at_to;
};

class Normal {
public:
    // A in compressed columns. The arrays must outlive this object.
    Normal(int rows, int columns, const int* start, const int* index, const double* value);

    // Writes the matrix's diagonal, after raising each entry d by shift d + floor.
    void update(const double* weights, double shift, double floor, double* diagonal);
    void multiply(const double* x, double* out) const;

    const int rows, columns;
    std::vector<Arc> arcs;
    std::vector<double> besides_arcs;  // the diagonal, without the arcs' share

private:
    const int *start_, *index_;
    const double* value_;
    std::vector<int> long_columns_;
    std::vector<double> long_weights_;
    std::vector<double> own_;  // columns of one entry, and the shift
};

}  // namespace gpuipm::iterative

// One row of an incomplete factorisation L D L', and of its solves. The CPU and the GPU both compile this.
//
// L has a unit diagonal, which is not stored, and its rows are compressed with sorted columns. Row i reads
// only the rows that its entries name, so rows that do not name each other may run at the same time.
#pragma once

#ifdef __CUDACC__
#define GPUIPM_ROW __device__ __forceinline__
#else
#define GPUIPM_ROW inline
#endif

namespace triangular {

// The first place in [low, high) whose column is at least `wanted`.
GPUIPM_ROW int first_from(const int* column, int low, int high, int wanted) {
    while (low < high) {
        const int middle = low + (high - low) / 2;
        if (column[middle] < wanted) low = middle + 1;
        else high = middle;
    }
    return low;
}

// Row i of L from that of the matrix, with no fill. A pivot that is not above `least` leaves an inverse of 0.
GPUIPM_ROW void factorise_row(int i, const int* start, const int* column, const double* matrix, double diagonal,
                              double least, double* lower, double* inverse_pivot) {
    // The row holds L D until its last entry is known.
    for (int q = start[i]; q < start[i + 1]; ++q) {
        double value = matrix[q];
        for (int p = start[column[q]], own = start[i]; p < start[column[q] + 1] && own < q; ++p) {
            own = first_from(column, own, q, column[p]);
            if (own < q && column[own] == column[p]) value -= lower[own] * lower[p];
        }
        lower[q] = value;
    }
    for (int q = start[i]; q < start[i + 1]; ++q) {
        const double multiplier = lower[q] * inverse_pivot[column[q]];
        diagonal -= multiplier * lower[q];
        lower[q] = multiplier;
    }
    inverse_pivot[i] = diagonal > least ? 1 / diagonal : 0;
}

// value - (row i) x
GPUIPM_ROW double less_row(double value, int i, const int* start, const int* column, const double* entry,
                           const double* x) {
    for (int q = start[i]; q < start[i + 1]; ++q) value -= entry[q] * x[column[q]];
    return value;
}

}  // namespace triangular

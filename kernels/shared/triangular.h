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

// While a row is being factorised it holds L D, until its last entry is known. The next two functions give the
// share of one thread out of `lanes`.

// What the entries from `first` up to q of a row take from entry q: their product with row column[q] of L.
GPUIPM_ROW double overlap(int first, int q, int lane, int lanes, const int* start, const int* column,
                          const double* lower) {
    double sum = 0;
    int own = first;
    for (long long p = (long long)start[column[q]] + lane; p < start[column[q] + 1] && own < q; p += lanes) {
        own = first_from(column, own, q, column[p]);
        if (own < q && column[own] == column[p]) sum += lower[own] * lower[p];
    }
    return sum;
}

// Turns row i from L D into L, and returns what the row takes from its pivot.
GPUIPM_ROW double divide_row(int i, int lane, int lanes, const int* start, const int* column,
                             const double* inverse_pivot, double* lower) {
    double sum = 0;
    for (long long q = (long long)start[i] + lane; q < start[i + 1]; q += lanes) {
        const double multiplier = lower[q] * inverse_pivot[column[q]];
        sum += multiplier * lower[q];
        lower[q] = multiplier;
    }
    return sum;
}

// Row i of L from that of the matrix, with no fill. A pivot that is not above `least` leaves an inverse of 0.
GPUIPM_ROW void factorise_row(int i, const int* start, const int* column, const double* matrix, double diagonal,
                              double least, double* lower, double* inverse_pivot) {
    for (int q = start[i]; q < start[i + 1]; ++q) lower[q] = matrix[q] - overlap(start[i], q, 0, 1, start, column, lower);
    const double pivot = diagonal - divide_row(i, 0, 1, start, column, inverse_pivot, lower);
    inverse_pivot[i] = pivot > least ? 1 / pivot : 0;
}

// value - (row i) x
GPUIPM_ROW double less_row(double value, int i, const int* start, const int* column, const double* entry,
                           const double* x) {
    for (int q = start[i]; q < start[i + 1]; ++q) value -= entry[q] * x[column[q]];
    return value;
}

}  // namespace triangular

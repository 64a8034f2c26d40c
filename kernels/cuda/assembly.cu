// Forms K = C + B diag(weights) B' + diag(diagonal) in a fixed pattern, scaled to a unit diagonal.
//
// `entries` holds the diagonal of K and then its strict lower triangle; entry e is K[row[e], column[e]].
// Rows are numbered in pivot order: row i here is row order[i] of the caller.
#include "common.cuh"

// One lane's share of sum_k B[i, k] weights[k] B[j, k]. It walks the shorter row and searches the longer.
__device__ __forceinline__ double weighted_dot(int i, int j, int lane, int lanes, Index width, const int* start,
                                               const int* index, const double* value, const double* weights) {
    const bool i_is_shorter = start[i + 1] - start[i] <= start[j + 1] - start[j];
    const int walked = i_is_shorter ? i : j, searched = i_is_shorter ? j : i;
    const Index begin = start[searched], end = start[searched + 1];
    double sum = 0;
    Index low = begin;
    for (Index p = Index(start[walked]) + lane; p < start[walked + 1]; p += lanes) {
        const int k = index[p];
        // Sorted and distinct: at most k indices come before k, and width - k - 1 after it.
        Index high = begin + k < end ? begin + k : end;
        if (low < end - (width - k)) low = end - (width - k);
        if (i == j) low = high = p;
        while (low < high) {
            const Index middle = (low + high) / 2;
            if (index[middle] < k) low = middle + 1;
            else high = middle;
        }
        if (low < end && index[low] == k) sum += value[p] * weights[k] * value[low];
    }
    return sum;
}

// Stores entry e. One of the diagonal is completed first, and gets the scale that makes it +-(1 + shift).
__device__ __forceinline__ void store_entry(Index e, double value, Index size, const int* order,
                                            const double* diagonal, double shift, double* entries, double* scale,
                                            int* fault) {
    if (e < size) {
        const double pivot = value + diagonal[order[e]];
        if (!isfinite(pivot)) *fault = 1;
        scale[e] = pivot == 0 ? 1 : 1 / sqrt(fabs(pivot));
        value = pivot > 0 ? 1 + shift : pivot < 0 ? -1 - shift : 0;
    }
    entries[e] = value;
}

// entries = constant + B diag(weights) B'. B has `width` columns and is in compressed rows. Block b forms the
// entries chosen[block_start[b]] up to chosen[block_start[b + 1]], with block_lanes[b] threads for each:
// a power of two up to WARP, or BLOCK.
KERNEL form_entries(const int* block_start, const int* block_lanes, const int* chosen, const int* row,
                    const int* column, Index width, const int* start, const int* index, const double* value,
                    const double* weights, const double* constant, Index size, const int* order,
                    const double* diagonal, double shift, double* entries, double* scale, int* fault) {
    const int lanes = block_lanes[blockIdx.x], lane = threadIdx.x % lanes;
    const Index task = Index(block_start[blockIdx.x]) + threadIdx.x / lanes;
    const int e = task < block_start[blockIdx.x + 1] ? chosen[task] : -1;
    double sum = e < 0 ? 0 : weighted_dot(row[e], column[e], lane, lanes, width, start, index, value, weights);
    sum = lanes == BLOCK ? reduce_block(sum, Add()) : reduce_lanes(sum, lanes, Add());
    if (e >= 0 && lane == 0) store_entry(e, constant[e] + sum, size, order, diagonal, shift, entries, scale, fault);
}

// entries = constant + the same entries of a dense symmetric matrix.
KERNEL pick_entries(Index count, const int* row, const int* column, const double* dense, const double* constant,
                    Index size, const int* order, const double* diagonal, double shift, double* entries,
                    double* scale, int* fault) {
    const Index e = thread_number();
    if (e >= count) return;
    store_entry(e, constant[e] + dense[row[e] * size + column[e]], size, order, diagonal, shift, entries, scale, fault);
}

KERNEL scale_triangle(Index size, Index count, const int* row, const int* column, const double* scale,
                      double* entries, int* fault) {
    const Index e = size + thread_number();
    if (e >= count) return;
    entries[e] = scale[row[e]] * entries[e] * scale[column[e]];
    if (!isfinite(entries[e])) *fault = 1;
}

// The values of a sparse matrix whose position p holds entry source[p].
KERNEL gather_entries(Index count, const int* source, const double* entries, double* values) {
    const Index p = thread_number();
    if (p < count) values[p] = entries[source[p]];
}

// The lower triangle of a column-major matrix.
KERNEL scatter_entries(Index size, Index count, const int* row, const int* column, const double* entries,
                       double* dense) {
    const Index e = thread_number();
    if (e < count) dense[column[e] * size + row[e]] = entries[e];
}

KERNEL into_pivot_order(Index size, const int* order, const double* scale, const double* given, double* scaled) {
    const Index i = thread_number();
    if (i < size) scaled[i] = scale[i] * given[order[i]];
}

KERNEL out_of_pivot_order(Index size, const int* order, const double* scale, const double* scaled, double* out) {
    const Index i = thread_number();
    if (i < size) out[order[i]] = scale[i] * scaled[i];
}

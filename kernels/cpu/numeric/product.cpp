// Most lists of an LP have a few entries, and a loop over them spends its time on mispredicted exits.
// So each block of neighbouring lists is visited by length, with the short loops unrolled.
#include "numeric/product.h"

#include <algorithm>

#include "numeric/simd.h"

namespace gpuipm {
namespace {

constexpr int kLongestUnrolled = 8;
constexpr int kBlockLists = 512, kBlockEntries = 2048;  // a block stays in the first-level cache
constexpr int kEntriesPerPiece = 12000;

template <int Length>
INLINED void multiply_short(const SparseColumns& matrix, const int* first, const int* end, const double* x, double* out) {
    for (const int* list = first; list < end; ++list) {
        const int* index = matrix.pattern.index + matrix.pattern.start[*list];
        const double* values = matrix.values + matrix.pattern.start[*list];
        double sum = values[0] * x[index[0]];
        for (int k = 1; k < Length; ++k) sum += values[k] * x[index[k]];
        out[*list] = sum;
    }
}

INLINED void multiply_any(const SparseColumns& matrix, const int* first, const int* end, const double* x, double* out) {
    const int* index = matrix.pattern.index;
    for (const int* list = first; list < end; ++list) {
        Four sums = {};
        int q = matrix.pattern.start[*list];
        const int last = matrix.pattern.start[*list + 1];
        for (; q + 4 <= last; q += 4)
            sums += load(matrix.values + q) * Four{x[index[q]], x[index[q + 1]], x[index[q + 2]], x[index[q + 3]]};
        double sum = total(sums);
        for (; q < last; ++q) sum += matrix.values[q] * x[index[q]];
        out[*list] = sum;
    }
}

VECTORISED void multiply_batch(const SparseColumns& matrix, int length, const int* first, const int* end,
                               const double* x, double* out) {
    switch (length) {
        case 1: return multiply_short<1>(matrix, first, end, x, out);
        case 2: return multiply_short<2>(matrix, first, end, x, out);
        case 3: return multiply_short<3>(matrix, first, end, x, out);
        case 4: return multiply_short<4>(matrix, first, end, x, out);
        case 5: return multiply_short<5>(matrix, first, end, x, out);
        case 6: return multiply_short<6>(matrix, first, end, x, out);
        case 7: return multiply_short<7>(matrix, first, end, x, out);
        case 8: return multiply_short<8>(matrix, first, end, x, out);
        default: return multiply_any(matrix, first, end, x, out);
    }
}

}  // namespace

Product::Product(const SparseColumns& matrix) : matrix_(matrix), lists_(matrix.pattern.count), piece_start_{0} {
    const Lists& lists = matrix.pattern;
    auto kind = [&](int i) { return lists[i].size() <= kLongestUnrolled ? lists[i].size() : 0; };
    for (int first = 0, end = 0, piece_first = 0; first < lists.count; first = end) {
        int next[kLongestUnrolled + 1] = {};
        while (end < std::min(lists.count, first + kBlockLists) && lists.start[end] - lists.start[first] < kBlockEntries)
            ++next[kind(end++)];
        for (int length = 0, place = first; length <= kLongestUnrolled; ++length) {
            const int count = next[length];
            if (count > 0) batches_.push_back({place, place + count, length});
            next[length] = place;
            place += count;
        }
        for (int i = first; i < end; ++i) lists_[next[kind(i)]++] = i;
        if (end == lists.count || lists.start[end] - lists.start[piece_first] >= kEntriesPerPiece) {
            piece_start_.push_back(int(batches_.size()));
            piece_first = end;
        }
    }
}

void Product::multiply(Pool& pool, const double* x, double* out) const {
    pool.run(int(piece_start_.size()) - 1, [&](int piece, int) {
        for (int b = piece_start_[piece]; b < piece_start_[piece + 1]; ++b)
            multiply_batch(matrix_, batches_[b].length, lists_.data() + batches_[b].first, lists_.data() + batches_[b].end, x, out);
    });
}

}  // namespace gpuipm

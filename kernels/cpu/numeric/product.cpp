// Most lists of an LP have a few entries, and a loop over them spends its time on mispredicted exits.
// So each block of neighbouring lists is visited by length, four lists at a time.
#include "numeric/product.h"

#include <algorithm>
#include <numeric>

#include "numeric/simd.h"

namespace gpuipm {
namespace {

constexpr int kLongestInterleaved = 24;
constexpr int kBlockLists = 1024;  // their results stay in the first-level cache
constexpr int kEntriesPerPiece = 16000;

bool is_long(const Product::Batch& batch) { return batch.length > kLongestInterleaved; }

template <class Value>
INLINED Four terms(const Value* values, const int* index, const double* x) {
    return Four{values[0], values[1], values[2], values[3]} * Four{x[index[0]], x[index[1]], x[index[2]], x[index[3]]};
}

template <class Value>
INLINED void multiply_batches(const Product::Batch* batch, const Product::Batch* end, const int* lists,
                              const int* index, const Value* values, const double* x, double* out) {
    for (; batch < end; ++batch) {
        int64_t q = batch->entry;
        if (is_long(*batch)) {
            Four sums = {}, more = {};
            for (const int64_t last = batch[1].entry; q < last; q += 8)
                sums += terms(values + q, index + q, x), more += terms(values + q + 4, index + q + 4, x);
            out[lists[batch->first]] = total(sums + more);
            continue;
        }
        for (int k = batch->first, length = batch->length; k < batch->end; k += 4) {
            Four sums = {};
            for (const int64_t last = q + 4 * length; q < last; q += 4) sums += terms(values + q, index + q, x);
            for (int lane = 0; lane < 4; ++lane) out[lists[k + lane]] = sums[lane];
        }
    }
}

// A long list is filled up with zeros, on its last index.
template <class Value>
void lay_out(const SparseColumns& matrix, const std::vector<Product::Batch>& batches, const std::vector<int>& lists,
             std::vector<int>& index, std::vector<Value>& values) {
    index.resize(batches.back().entry), values.resize(index.size());
    for (const Product::Batch* batch = batches.data(); batch < &batches.back(); ++batch) {
        const int step = is_long(*batch) ? 1 : 4, length = batch->length;
        for (int k = 0; k < batch->end - batch->first; ++k) {
            const int from = matrix.pattern.start[lists[batch->first + k]];
            const int64_t to = batch->entry + int64_t(k / 4) * 4 * length + k % 4;
            for (int q = 0; q < length; ++q) {
                index[to + q * step] = matrix.pattern.index[from + q];
                values[to + q * step] = Value(matrix.values[from + q]);
            }
        }
        if (is_long(*batch))
            std::fill(&index[batch->entry] + length, index.data() + batch[1].entry, index[batch->entry + length - 1]);
    }
}

}  // namespace

Product::Product(const SparseColumns& matrix) {
    plan(matrix.pattern);
    const double* end = matrix.values + matrix.pattern.start[matrix.pattern.count];
    if (std::all_of(matrix.values, end, [](double value) { return float(value) == value; }))
        lay_out(matrix, batches_, lists_, index_, short_values_);
    else
        lay_out(matrix, batches_, lists_, index_, values_);
}

// A batch is filled up to a multiple of four lists by repeating its last.
void Product::plan(const Lists& lists) {
    int64_t entry = 0, piece_entry = 0;
    const auto add_batch = [&](const int* first, const int* end, int length) {
        const int place = int(lists_.size());
        lists_.insert(lists_.end(), first, end);
        if (length <= kLongestInterleaved) lists_.resize(lists_.size() + ((first - end) & 3), end[-1]);
        batches_.push_back({entry, place, int(lists_.size()), length});
        entry += is_long(batches_.back()) ? (length + 7) / 8 * 8 : (int(lists_.size()) - place) * length;
    };
    const auto end_piece_if_full = [&] {
        if (entry - piece_entry >= kEntriesPerPiece) piece_start_.push_back(int(batches_.size())), piece_entry = entry;
    };
    lists_.reserve(lists.count + lists.count / 16);
    for (int first = 0; first < lists.count; first += kBlockLists) {
        const int end = std::min(lists.count, first + kBlockLists);
        const auto kind = [&](int i) { return std::min(lists[i].size(), kLongestInterleaved + 1); };
        int sorted[kBlockLists], next[kLongestInterleaved + 2] = {};
        for (int i = first; i < end; ++i) ++next[kind(i)];
        std::exclusive_scan(std::begin(next), std::end(next), next, 0);
        for (int i = first; i < end; ++i) sorted[next[kind(i)]++] = i;
        for (int length = 0, k = 0; length <= kLongestInterleaved; k = next[length++])
            if (next[length] > k) add_batch(sorted + k, sorted + next[length], length);
        end_piece_if_full();
        for (int k = next[kLongestInterleaved]; k < end - first; ++k) {
            add_batch(sorted + k, sorted + k + 1, lists[sorted[k]].size());
            end_piece_if_full();
        }
    }
    if (piece_start_.back() < int(batches_.size())) piece_start_.push_back(int(batches_.size()));
    batches_.push_back({entry, 0, 0, 0});
}

void Product::multiply(Pool& pool, const double* x, double* out) const {
    pool.run(int(piece_start_.size()) - 1, [&](int piece, int) {
        const Batch *first = &batches_[piece_start_[piece]], *end = &batches_[piece_start_[piece + 1]];
        const int *lists = lists_.data(), *index = index_.data();
        if (values_.empty()) WITH_VECTORS(multiply_batches(first, end, lists, index, short_values_.data(), x, out));
        else WITH_VECTORS(multiply_batches(first, end, lists, index, values_.data(), x, out));
    });
}

}  // namespace gpuipm

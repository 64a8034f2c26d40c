#include "numeric/assembly.h"

#include <algorithm>
#include <numeric>

#include "numeric/simd.h"

namespace gpuipm {
namespace {

constexpr int kLongestListed = 4;
constexpr int kTailsAhead = 6;  // tails lie far apart in memory, so they are fetched early

// Calls visit(j, q) for each entry q of the columns j that are long, or else of those that are short.
template <class Visit>
void each_entry(const Lists& B, bool of_long, const Visit& visit) {
    for (int j = 0; j < B.count; ++j)
        if ((B[j].size() > kLongestListed) == of_long)
            for (int q = B.start[j]; q < B.start[j + 1]; ++q) visit(j, q);
}

// Where each position's list starts, when those entries are listed by the position of their row.
std::vector<int> starts_by_row(const Lists& B, bool of_long, const std::vector<int>& position) {
    std::vector<int> start(position.size() + 1, 0);
    each_entry(B, of_long, [&](int, int q) { ++start[position[B.index[q]] + 1]; });
    std::partial_sum(start.begin(), start.end(), start.begin());
    return start;
}

}  // namespace

Assembly::Assembly(const Supernodes& nodes, const SparseColumns& B, const SparseColumns& C)
    : short_diagonal_(nodes.size()) {
    const std::vector<int> position = inverse_of(nodes.order);
    list_tails(B, position);
    list_terms(nodes, B, C, position);
}

// Transposing twice leaves each column's rows in pivot order.
void Assembly::list_tails(const SparseColumns& B, const std::vector<int>& position) {
    tail_start_ = starts_by_row(B.pattern, true, position);
    tails_.resize(tail_start_.back() + kTailsAhead);
    b_row_.resize(tail_start_.back() + 1), b_value_.resize(b_row_.size());
    std::vector<int> next(tail_start_), next_slot(B.pattern.count);
    int slots = 0;
    each_entry(B.pattern, true, [&](int j, int q) {
        if (q == B.pattern.start[j]) next_slot[j] = slots, slots += B.pattern[j].size();
        tails_[next[position[B.pattern.index[q]]]++] = {q, slots, j};
    });
    for (int k = 0; k < int(position.size()); ++k)
        for (int t = tail_start_[k]; t < tail_start_[k + 1]; ++t) {
            const int slot = next_slot[tails_[t].column]++;
            b_row_[slot] = k;
            b_value_[slot] = B.values[tails_[t].first];
            tails_[t].first = slot;
        }
}

void Assembly::list_terms(const Supernodes& nodes, const SparseColumns& B, const SparseColumns& C,
                          const std::vector<int>& position) {
    const std::vector<int> start = starts_by_row(B.pattern, false, position);
    std::vector<int> next(start), columns(start.back()), place(nodes.size());
    std::vector<double> entries(start.back());
    size_t count = 0;
    each_entry(B.pattern, false, [&](int j, int q) {
        const int slot = next[position[B.pattern.index[q]]]++;
        columns[slot] = j, entries[slot] = B.values[q];
        count += q - B.pattern.start[j];
    });
    terms_.resize(count + 1);
    constants_.reserve(C.pattern.start[C.pattern.count] / 2);
    Term* term = terms_.data();
    for (const Panel& panel : nodes.panels) {
        for (int i = 0; i < panel.height; ++i) place[nodes.rows[panel.rows + i]] = i;
        for (int k = panel.first, top = 0; k < panel.first + panel.width; ++k, top += panel.height) {
            for (int q = C.pattern.start[nodes.order[k]]; q < C.pattern.start[nodes.order[k] + 1]; ++q)
                if (const int row = position[C.pattern.index[q]]; row >= k)
                    constants_.push_back({top + place[row], -1, C.values[q]});
            for (int t = start[k]; t < start[k + 1]; ++t)
                for (int j = columns[t], q = B.pattern.start[j]; q < B.pattern.start[j + 1]; ++q) {
                    const int row = position[B.pattern.index[q]];
                    *term = {top + place[row], j, entries[t] * B.values[q]};
                    term += row > k;
                }
        }
        term_start_.push_back(term - terms_.data());
        constant_start_.push_back(constants_.size());
    }
    for (double& entry : entries) entry *= entry;
    squares_ = Product({{nodes.size(), start.data(), columns.data()}, entries.data()});
}

void Assembly::take_weights(Pool& pool, const double* weights) {
    weights_ = weights;
    squares_.multiply(pool, weights, short_diagonal_.data());
}

INLINED void Assembly::sum_terms(int p, const Panel& panel, const int* place, double* values) const {
    const double *weights = weights_, *b_value = b_value_.data();
    const int* b_row = b_row_.data();
    std::fill_n(values, int64_t(panel.height) * panel.width, 0.0);
    for (int64_t t = constant_start_[p]; t < constant_start_[p + 1]; ++t)
        values[constants_[t].slot] += constants_[t].value;
    for (int64_t t = term_start_[p]; t < term_start_[p + 1]; ++t)
        values[terms_[t].slot] += weights[terms_[t].column] * terms_[t].value;
    for (int j = 0, k = panel.first; j < panel.width; ++j, ++k) {
        double *column = values + int64_t(j) * panel.height, diagonal = short_diagonal_[k];
        for (const Tail *tail = &tails_[tail_start_[k]], *end = &tails_[tail_start_[k + 1]]; tail < end; ++tail) {
            const Tail& ahead = tail[kTailsAhead];
            __builtin_prefetch(b_value + ahead.first), __builtin_prefetch(b_row + ahead.first + 1);
            __builtin_prefetch(weights + ahead.column);
            const double scale = weights[tail->column] * b_value[tail->first];
            diagonal += scale * b_value[tail->first];
            int q = tail->first + 1;
            for (; q + 4 <= tail->end; q += 4) {  // loads go first, so that they do not wait behind stores
                const int at[4] = {place[b_row[q]], place[b_row[q + 1]], place[b_row[q + 2]], place[b_row[q + 3]]};
                const Four old{column[at[0]], column[at[1]], column[at[2]], column[at[3]]};
                const Four sums = old + scale * load(b_value + q);
                for (int lane = 0; lane < 4; ++lane) column[at[lane]] = sums[lane];
            }
            for (; q < tail->end; ++q) column[place[b_row[q]]] += scale * b_value[q];
        }
        column[j] += diagonal;
    }
}

void Assembly::write(int p, const Panel& panel, const int* place, double* values) const {
    WITH_VECTORS(sum_terms(p, panel, place, values));
}

std::vector<double> Assembly::costs(const Supernodes& nodes) const {
    constexpr double kPerTail = 100, kPerEntry = 25;
    std::vector<double> result;
    for (const Panel& panel : nodes.panels) {
        const size_t p = result.size();
        double cost = kPerEntry * double(term_start_[p + 1] - term_start_[p]);
        for (int t = tail_start_[panel.first]; t < tail_start_[panel.first + panel.width]; ++t)
            cost += kPerTail + kPerEntry * (tails_[t].end - tails_[t].first);
        result.push_back(cost);
    }
    return result;
}

}  // namespace gpuipm

#include "numeric/assembly.h"

#include <numeric>

namespace gpuipm {

Assembly::Assembly(const Supernodes& nodes, const SparseColumns& B, const SparseColumns& C) {
    const int n = nodes.size(), entries = B.pattern.start[B.pattern.count];
    const std::vector<int> position = inverse_of(nodes.order);
    c_start_.push_back(0);
    for (int k = 0; k < n; ++k) {
        for (int q = C.pattern.start[nodes.order[k]]; q < C.pattern.start[nodes.order[k] + 1]; ++q) {
            if (position[C.pattern.index[q]] < k) continue;
            c_row_.push_back(position[C.pattern.index[q]]);
            c_value_.push_back(C.values[q]);
        }
        c_start_.push_back(int(c_row_.size()));
    }

    // Transposing B twice leaves each column's rows in pivot order.
    tail_start_.assign(n + 1, 0);
    for (int q = 0; q < entries; ++q) ++tail_start_[position[B.pattern.index[q]] + 1];
    std::partial_sum(tail_start_.begin(), tail_start_.end(), tail_start_.begin());
    tails_.resize(entries);
    std::vector<int> next(tail_start_);
    for (int j = 0; j < B.pattern.count; ++j)
        for (int q = B.pattern.start[j]; q < B.pattern.start[j + 1]; ++q)
            tails_[next[position[B.pattern.index[q]]]++] = {q, B.pattern.start[j + 1], j};
    b_row_.resize(entries);
    b_value_.resize(entries);
    next.assign(B.pattern.start, B.pattern.start + B.pattern.count);
    for (int k = 0; k < n; ++k)
        for (int t = tail_start_[k]; t < tail_start_[k + 1]; ++t) {
            const int slot = next[tails_[t].column]++;
            b_row_[slot] = k;
            b_value_[slot] = B.values[tails_[t].first];
            tails_[t].first = slot;
        }
}

std::vector<double> Assembly::costs(const Supernodes& nodes) const {
    constexpr double kPerTail = 100, kPerEntry = 30;
    std::vector<double> result;
    for (const Panel& panel : nodes.panels) {
        double cost = 0;
        for (int t = tail_start_[panel.first]; t < tail_start_[panel.first + panel.width]; ++t)
            cost += kPerTail + kPerEntry * (tails_[t].end - tails_[t].first);
        result.push_back(cost);
    }
    return result;
}

}  // namespace gpuipm

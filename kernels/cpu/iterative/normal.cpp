#include "iterative/normal.h"

#include <algorithm>
#include <cmath>

namespace gpuipm::iterative {

Normal::Normal(int rows, int columns, const int* start, const int* index, const double* value)
    : rows(rows), columns(columns), besides_arcs(rows), start_(start), index_(index), value_(value), own_(rows) {
    size_t arc_count = 0;
    for (int j = 0; j < columns; ++j) {
        arc_count += start[j + 1] - start[j] == 2;
        if (start[j + 1] - start[j] > 2) long_columns_.push_back(j);
    }
    arcs.resize(arc_count);
    long_weights_.resize(long_columns_.size());
}

void Normal::update(const double* weights, double shift, double floor, double* diagonal) {
    std::fill(own_.begin(), own_.end(), 0.0);
    std::fill(besides_arcs.begin(), besides_arcs.end(), 0.0);
    std::fill_n(diagonal, rows, 0.0);
    Arc* arc = arcs.data();
    double* long_weight = long_weights_.data();
    for (int j = 0; j < columns; ++j) {
        const int first = start_[j], length = start_[j + 1] - first;
        if (length == 2) {
            const double root = std::sqrt(weights[j]);
            const Arc made{index_[first], index_[first + 1], root * value_[first], root * value_[first + 1]};
            diagonal[made.from] += made.at_from * made.at_from;
            diagonal[made.to] += made.at_to * made.at_to;
            *arc++ = made;
            continue;
        }
        if (length > 2) *long_weight++ = weights[j];
        std::vector<double>& share = length == 1 ? own_ : besides_arcs;
        for (int q = first; q < first + length; ++q) share[index_[q]] += weights[j] * value_[q] * value_[q];
    }
    for (int i = 0; i < rows; ++i) {
        own_[i] += shift * (diagonal[i] + besides_arcs[i] + own_[i]) + floor;
        besides_arcs[i] += own_[i];
        diagonal[i] += besides_arcs[i];
    }
}

// Column by column, so that a heavy arc between two near potentials cancels before it is weighed.
void Normal::multiply(const double* __restrict x, double* __restrict out) const {
    for (int i = 0; i < rows; ++i) out[i] = own_[i] * x[i];
    for (const Arc arc : arcs) {
        const double along = arc.at_from * x[arc.from] + arc.at_to * x[arc.to];
        out[arc.from] += arc.at_from * along;
        out[arc.to] += arc.at_to * along;
    }
    for (size_t k = 0; k < long_columns_.size(); ++k) {
        const int first = start_[long_columns_[k]], end = start_[long_columns_[k] + 1];
        double along = 0;
        for (int q = first; q < end; ++q) along += value_[q] * x[index_[q]];
        along *= long_weights_[k];
        for (int q = first; q < end; ++q) out[index_[q]] += value_[q] * along;
    }
}

}  // namespace gpuipm::iterative

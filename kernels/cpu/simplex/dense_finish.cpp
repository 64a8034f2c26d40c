// The last stage of elimination, once what remains is dense: row by row, pivoting on each row's best entry.
#include "elimination.h"
#include "numeric/simd.h"

namespace gpuipm::simplex {
namespace {

constexpr int kPanelRows = 16;  // reduced together, so that each pivot row is fetched once for all of them
constexpr int kFused = 4;       // pivot rows subtracted in one pass

class DenseBlock {
public:
    DenseBlock(const Lists<Entry>& rows, int column_count) {
        std::vector<int> place(column_count, kNone);
        for (int i = 0; i < rows.count(); ++i) {
            if (rows.size(i) > 0) row_ids_.push_back(i);
            for (const Entry& entry : rows[i]) {
                if (place[entry.index] != kNone) continue;
                place[entry.index] = width();
                column_ids_.push_back(entry.index);
            }
        }
        // Short rows first: they fill the others least.
        std::stable_sort(row_ids_.begin(), row_ids_.end(),
                         [&](int a, int b) { return rows.size(a) < rows.size(b); });
        values_.assign(row_ids_.size() * column_ids_.size(), 0.0);
        for (int i = 0; i < height(); ++i)
            for (const Entry& entry : rows[row_ids_[i]]) row(i)[place[entry.index]] = entry.value;
    }

    void factor(const PivotRule& rule, const Poll& poll) {
        for (int first = 0; first < height(); first += kPanelRows) {
            const int last = std::min(first + kPanelRows, height()), fused = rank() - rank() % kFused;
            for (int k = 0; k < fused; k += kFused)
                for (int i = first; i < last; ++i) WITH_WIDE_VECTORS(reduce<kFused>(row(i), k));
            for (int i = first; i < last; ++i) {
                for (int k = fused; k < rank(); ++k) reduce<1>(row(i), k);
                choose_pivot(i, rule);
            }
            poll();
        }
    }

    void store(Factors& factors) {
        for (int k = 0; k < rank(); ++k) {
            const double* pivot_row = row(pivot_rows_[k]);
            for (int j = k + 1; j < width(); ++j)
                if (std::abs(pivot_row[j]) > kNegligible)
                    factors.upper.push_back({column_ids_[j], pivot_row[j]});
            for (int i = pivot_rows_[k] + 1; i < height(); ++i)
                if (row(i)[k] != 0.0) factors.lower.push_back({row_ids_[i], row(i)[k]});
            factors.close_pivot(row_ids_[pivot_rows_[k]], column_ids_[k], pivot_row[k]);
        }
    }

private:
    int height() const { return static_cast<int>(row_ids_.size()); }
    int width() const { return static_cast<int>(column_ids_.size()); }
    int rank() const { return static_cast<int>(pivot_rows_.size()); }
    double* row(int i) { return values_.data() + static_cast<std::size_t>(i) * width(); }

    // Eliminates with pivots k, ..., k + Count - 1, and leaves the multipliers in their columns.
    template <int Count>
    INLINED void reduce(double* target, int k) {
        const double* source[Count];
        double multiplier[Count];
        bool any = false;
        for (int t = 0; t < Count; ++t) {
            source[t] = row(pivot_rows_[k + t]);
            double value = target[k + t];
            for (int s = 0; s < t; ++s) value -= multiplier[s] * source[s][k + t];
            target[k + t] = multiplier[t] = std::abs(value) > kNegligible ? value / source[t][k + t] : 0.0;
            any |= multiplier[t] != 0.0;
        }
        if (!any) return;
        const int end = width();
#pragma omp simd
        for (int j = k + Count; j < end; ++j) {
            double value = target[j];
            for (int t = 0; t < Count; ++t) value -= multiplier[t] * source[t][j];
            target[j] = value;
        }
    }

    void choose_pivot(int i, const PivotRule& rule) {
        int best = kNone;
        double best_merit = 0.0;
        for (int j = rank(); j < width(); ++j) {
            const double merit = rule.merit(column_ids_[j], row(i)[j]);
            if (merit > best_merit) best = j, best_merit = merit;
        }
        if (best == kNone) return;
        for (int other = 0; other < height(); ++other) std::swap(row(other)[rank()], row(other)[best]);
        std::swap(column_ids_[rank()], column_ids_[best]);
        pivot_rows_.push_back(i);
    }

    std::vector<int> row_ids_, column_ids_;
    std::vector<int> pivot_rows_;  // pivot k is in this row, and in column k
    std::vector<double> values_;
};

}  // namespace

void eliminate_dense(const Lists<Entry>& rows, int column_count, const PivotRule& rule, Factors& factors,
                     const Poll& poll) {
    DenseBlock block(rows, column_count);
    block.factor(rule, poll);
    block.store(factors);
}

}  // namespace gpuipm::simplex

// The first stage of elimination: pivots that are alone in their column or row, and so change no entry.
#include "elimination.h"

namespace gpuipm::simplex {
namespace {

class Singletons {
public:
    Singletons(const Lists<Entry>& columns, Span<const int> chosen, int row_count, const PivotRule& rule,
               Factors& factors)
        : columns_(columns), chosen_(chosen), rule_(rule), factors_(factors), row_done_(row_count, false),
          column_size_(chosen.size()) {
        transpose(chosen.size(), [&](int j) { return column(j); }, row_count, rows_);
        for (int j = 0; j < chosen.size(); ++j) column_size_[j] = column(j).size();
    }

    void take_columns() {
        const std::vector<double> needed = merit_needed();
        std::vector<int> queue;
        for (int j = 0; j < chosen_.size(); ++j)
            if (column_size_[j] == 1) queue.push_back(j);
        for (std::size_t next = 0; next < queue.size(); ++next) {
            const int j = queue[next];
            if (column_size_[j] != 1) continue;
            const Entry alone = *std::find_if(column(j).begin(), column(j).end(),
                                              [&](const Entry& entry) { return !row_done_[entry.index]; });
            if (rule_.merit(j, alone.value) <= needed[alone.index]) continue;
            const Entry pivot = best_singleton(alone.index, {j, alone.value});
            for (const Entry& entry : rows_[alone.index]) {
                if (--column_size_[entry.index] == 1) queue.push_back(entry.index);
                if (entry.index != pivot.index) factors_.upper.push_back(entry);
            }
            finish(alone.index, pivot);
        }
    }

    void take_rows() {
        std::vector<int> queue, row_size(rows_.count());
        for (int i = 0; i < rows_.count(); ++i) {
            row_size[i] = rows_.size(i);
            if (row_size[i] == 1) queue.push_back(i);
        }
        for (std::size_t next = 0; next < queue.size(); ++next) {
            const int i = queue[next];
            if (row_size[i] != 1) continue;
            const Entry pivot = *std::find_if(rows_[i].begin(), rows_[i].end(), [&](const Entry& entry) {
                return column_size_[entry.index] > 0;
            });
            if (rule_.merit(pivot.index, pivot.value) == 0.0) continue;
            for (const Entry& entry : column(pivot.index)) {
                if (row_done_[entry.index] || entry.index == i) continue;
                if (--row_size[entry.index] == 1) queue.push_back(entry.index);
                factors_.lower.push_back({entry.index, entry.value / pivot.value});
            }
            finish(i, pivot);
        }
    }

    Lists<Entry>& remaining_rows() {
        for (int i = 0; i < rows_.count(); ++i)
            for (int k = rows_.size(i) - 1; k >= 0; --k) {
                Entry* entry = rows_[i].begin() + k;
                if (column_size_[entry->index] == 0) rows_.erase(i, entry);
            }
        return rows_;
    }

private:
    Span<const Entry> column(int j) const { return columns_[chosen_.first[j]]; }

    // A column singleton is always stable, so the threshold applies only where columns compete.
    std::vector<double> merit_needed() const {
        std::vector<double> needed(rows_.count(), 0.0);
        if (rule_.weights)
            for (int i = 0; i < rows_.count(); ++i) needed[i] = rule_.threshold * rule_.best_merit(rows_[i]);
        return needed;
    }

    Entry best_singleton(int i, Entry best) const {
        for (const Entry& entry : rows_[i])
            if (column_size_[entry.index] == 1 &&
                rule_.merit(entry.index, entry.value) > rule_.merit(best.index, best.value))
                best = entry;
        return best;
    }

    void finish(int i, Entry pivot) {
        factors_.close_pivot(i, pivot.index, pivot.value);
        row_done_[i] = true;
        rows_.clear(i);
        column_size_[pivot.index] = 0;
    }

    const Lists<Entry>& columns_;
    Span<const int> chosen_;
    const PivotRule& rule_;
    Factors& factors_;
    Lists<Entry> rows_;
    std::vector<char> row_done_;
    std::vector<int> column_size_;  // over the rows not done; 0 once the column is done
};

}  // namespace

void eliminate(const Lists<Entry>& columns, Span<const int> chosen, int row_count, const PivotRule& rule,
               Factors& factors, const Poll& poll) {
    factors.pivots.clear();
    factors.lower.clear();
    factors.upper.clear();
    factors.work = 0.0;
    Singletons singletons(columns, chosen, row_count, rule, factors);
    singletons.take_columns();
    singletons.take_rows();
    if (static_cast<int>(factors.pivots.size()) < row_count)
        eliminate_sparse(singletons.remaining_rows(), chosen.size(), rule, factors, poll);
}

}  // namespace gpuipm::simplex

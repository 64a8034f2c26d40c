// Sparse Gaussian elimination that finds the rows which are combinations of others.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <queue>
#include <utility>
#include <vector>

#include "common/interrupt.h"
#include "reductions/contraction.h"

namespace gpuipm {

class Elimination {
public:
    Elimination(const Pattern& matrix, const double* value, double threshold, double cancellation)
        : record_{threshold, cancellation}, rows_(matrix.rows), holders_(matrix.columns), count_(matrix.columns, 0) {
        Contraction rest(matrix, value);
        rest.run(record_);
        for (Index i = 0; i < matrix.rows; ++i) {
            rows_[i].assign(rest.row(i).begin(), rest.row(i).end());
            std::sort(rows_[i].begin(), rows_[i].end(), [](Entry a, Entry b) { return a.index < b.index; });
            for (const Entry& entry : rows_[i]) ++count_[entry.index];
        }
        for (Index j = 0; j < matrix.columns; ++j) holders_[j].reserve(count_[j]);
        for (Index i = 0; i < matrix.rows; ++i)
            for (const Entry& entry : rows_[i]) holders_[entry.index].push_back(i);
    }

    Index rows() const { return static_cast<Index>(rows_.size()); }

    // Eliminates the shortest column first, until none is left or the work is spent. Returns the rows that vanished.
    std::vector<Index> run(Index work_limit, Interrupt& interrupt) {
        for (Index j = 0; j < static_cast<Index>(count_.size()); ++j)
            if (count_[j] > 0) queue_.push({count_[j], j});
        for (Index step = 0; !queue_.empty() && work_ < work_limit; ++step) {
            if (step % 64 == 0) interrupt.poll();
            const auto [queued_count, j] = queue_.top();
            queue_.pop();
            if (count_[j] > queued_count) queue_.push({count_[j], j});
            else if (count_[j] > 0) eliminate(j);
        }
        return record_.vanished;
    }

    // Repeats the row operations on a right-hand side, and tracks the size of its largest term.
    void apply(std::vector<double>& side, std::vector<double>& size) const {
        for (const RowOperation& op : record_.operations) {
            side[op.target] += op.multiple * side[op.source];
            size[op.target] = std::max(size[op.target], std::abs(op.multiple) * size[op.source]);
        }
    }

    // The multiples of the given rows that add up to what `row` has become.
    std::vector<double> combination(Index row) const {
        std::vector<double> multiples(rows_.size(), 0.0);
        multiples[row] = 1.0;
        for (auto op = record_.operations.rbegin(); op != record_.operations.rend(); ++op)
            multiples[op->source] += op->multiple * multiples[op->target];
        return multiples;
    }

private:
    using Entry = RowEntry;
    using Queued = std::pair<Index, Index>;  // a column's count when it was queued, and the column

    void eliminate(Index j) {
        const double largest = gather_column(j);
        Entry pivot{-1, 0.0};
        for (const Entry& entry : column_)
            if (std::abs(entry.value) >= record_.threshold * largest &&
                (pivot.index < 0 || rows_[entry.index].size() < rows_[pivot.index].size()))
                pivot = entry;
        if (pivot.index < 0) return;  // the column has overflowed
        for (const Entry& entry : column_) {
            if (entry.index == pivot.index) continue;
            record_.operations.push_back({entry.index, pivot.index, -entry.value / pivot.value});
            add_row(record_.operations.back());
            if (rows_[entry.index].empty()) record_.vanished.push_back(entry.index);
        }
        for (const Entry& entry : rows_[pivot.index])
            if (--count_[entry.index] == 1) queue_.push({1, entry.index});
        rows_[pivot.index] = {};
    }

    // Fills column_ and returns its largest magnitude. holders_ may repeat rows, and list ones that left.
    double gather_column(Index j) {
        std::vector<Index> holders = std::move(holders_[j]);
        std::sort(holders.begin(), holders.end());
        holders.erase(std::unique(holders.begin(), holders.end()), holders.end());
        column_.clear();
        double largest = 0.0;
        for (const Index i : holders) {
            const auto found = std::lower_bound(rows_[i].begin(), rows_[i].end(), j,
                                                [](const Entry& entry, Index k) { return entry.index < k; });
            if (found == rows_[i].end() || found->index != j) continue;
            column_.push_back({i, found->value});
            largest = std::max(largest, std::abs(found->value));
        }
        return largest;
    }

    void add_row(const RowOperation& op) {
        std::vector<Entry>& target = rows_[op.target];
        auto own = target.begin();
        merged_.clear();
        for (const Entry& entry : rows_[op.source]) {
            while (own != target.end() && own->index < entry.index) merged_.push_back(*own++);
            const double term = op.multiple * entry.value;
            if (own == target.end() || own->index > entry.index) {
                merged_.push_back({entry.index, term});
                holders_[entry.index].push_back(op.target);
                ++count_[entry.index];
                continue;
            }
            const double sum = (own++)->value + term;
            if (std::abs(sum) <= record_.cancellation * std::abs(term)) --count_[entry.index];
            else merged_.push_back({entry.index, sum});
        }
        merged_.insert(merged_.end(), own, target.end());
        work_ += static_cast<Index>(target.size() + rows_[op.source].size());
        target.assign(merged_.begin(), merged_.end());
    }

    EliminationRecord record_;
    std::vector<std::vector<Entry>> rows_;
    std::vector<std::vector<Index>> holders_;
    std::vector<Index> count_;
    std::priority_queue<Queued, std::vector<Queued>, std::greater<>> queue_;
    std::vector<Entry> column_, merged_;
    Index work_ = 0;
};

}  // namespace gpuipm

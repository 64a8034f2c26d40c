// Sparse Gaussian elimination that finds the rows which are combinations of others.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <queue>
#include <utility>
#include <vector>

#include "common/interrupt.h"
#include "reductions/pivots.h"

namespace gpuipm {

class Elimination {
public:
    // The columns of each row must be sorted.
    Elimination(const Pattern& matrix, const double* value)
        : rows_(matrix.rows), holders_(matrix.columns), count_(matrix.columns, 0) {
        const std::vector<char> independent = peel(matrix);
        for (Index i = 0; i < matrix.rows; ++i) {
            if (independent[i]) continue;
            rows_[i].reserve(matrix.start[i + 1] - matrix.start[i]);
            for (Index p = matrix.start[i]; p < matrix.start[i + 1]; ++p) {
                const Index j = matrix.column[p];
                rows_[i].push_back({j, value[p]});
                if (holders_[j].empty()) holders_[j].reserve(count_[j]);
                holders_[j].push_back(i);
            }
        }
    }

    Index rows() const { return static_cast<Index>(rows_.size()); }

    // Eliminates the shortest column first, until none is left or the work is spent. Returns the rows that
    // vanished. A pivot is at least `threshold` of its column; a sum below `cancellation` of a term is zero.
    std::vector<Index> run(double threshold, double cancellation, Index work_limit, Interrupt& interrupt) {
        std::vector<Index> vanished;
        for (Index j = 0; j < static_cast<Index>(count_.size()); ++j)
            if (count_[j] > 0) queue_.push({count_[j], j});
        for (Index step = 0; !queue_.empty() && work_ < work_limit; ++step) {
            if (step % 64 == 0) interrupt.poll();
            const auto [queued_count, j] = queue_.top();
            queue_.pop();
            if (count_[j] > queued_count) queue_.push({count_[j], j});
            else if (count_[j] > 0) eliminate(j, threshold, cancellation, vanished);
        }
        return vanished;
    }

    // Repeats the row operations on a right-hand side, and tracks the size of its largest term.
    void apply(std::vector<double>& side, std::vector<double>& size) const {
        for (const Operation& op : operations_) {
            side[op.target] += op.multiple * side[op.source];
            size[op.target] = std::max(size[op.target], std::abs(op.multiple) * size[op.source]);
        }
    }

    // The multiples of the given rows that add up to what `row` has become.
    std::vector<double> combination(Index row) const {
        std::vector<double> multiples(rows_.size(), 0.0);
        multiples[row] = 1.0;
        for (auto op = operations_.rbegin(); op != operations_.rend(); ++op)
            multiples[op->source] += op->multiple * multiples[op->target];
        return multiples;
    }

private:
    struct Entry {
        Index index;
        double value;
    };
    struct Operation {
        Index target, source;
        double multiple;
    };
    using Queued = std::pair<Index, Index>;  // a column's count when it was queued, and the column

    // A row with a column to itself is independent, and setting it aside may free others. Counts the rest.
    std::vector<char> peel(const Pattern& matrix) {
        std::vector<char> independent(matrix.rows, 0);
        std::vector<Index> row_sum(matrix.columns, 0), lone;  // where one row is left, the sum names it
        for (Index i = 0; i < matrix.rows; ++i)
            for (Index p = matrix.start[i]; p < matrix.start[i + 1]; ++p) {
                ++count_[matrix.column[p]];
                row_sum[matrix.column[p]] += i;
            }
        for (Index j = 0; j < matrix.columns; ++j)
            if (count_[j] == 1) lone.push_back(j);
        while (!lone.empty()) {
            const Index j = lone.back(), i = row_sum[j];
            lone.pop_back();
            if (count_[j] != 1) continue;
            independent[i] = 1;
            for (Index p = matrix.start[i]; p < matrix.start[i + 1]; ++p) {
                row_sum[matrix.column[p]] -= i;
                if (--count_[matrix.column[p]] == 1) lone.push_back(matrix.column[p]);
            }
        }
        return independent;
    }

    void eliminate(Index j, double threshold, double cancellation, std::vector<Index>& vanished) {
        const double largest = gather_column(j);
        Entry pivot{-1, 0.0};
        for (const Entry& entry : column_)
            if (std::abs(entry.value) >= threshold * largest &&
                (pivot.index < 0 || rows_[entry.index].size() < rows_[pivot.index].size()))
                pivot = entry;
        if (pivot.index < 0) return;  // the column has overflowed
        for (const Entry& entry : column_) {
            if (entry.index == pivot.index) continue;
            operations_.push_back({entry.index, pivot.index, -entry.value / pivot.value});
            add_row(operations_.back(), cancellation);
            if (rows_[entry.index].empty()) vanished.push_back(entry.index);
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

    void add_row(const Operation& op, double cancellation) {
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
            if (std::abs(sum) <= cancellation * std::abs(term)) --count_[entry.index];
            else merged_.push_back({entry.index, sum});
        }
        merged_.insert(merged_.end(), own, target.end());
        work_ += static_cast<Index>(target.size() + rows_[op.source].size());
        target.assign(merged_.begin(), merged_.end());
    }

    std::vector<std::vector<Entry>> rows_;
    std::vector<std::vector<Index>> holders_;
    std::vector<Index> count_;
    std::priority_queue<Queued, std::vector<Queued>, std::greater<>> queue_;
    std::vector<Operation> operations_;
    std::vector<Entry> column_, merged_;
    Index work_ = 0;
};

}  // namespace gpuipm

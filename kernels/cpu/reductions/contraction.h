// The steps of Gaussian elimination that take linear time: on columns of one entry, and of two.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "reductions/pivots.h"

namespace gpuipm {

struct RowEntry {
    Index index;
    double value;
};

// target += multiple * source, after which the source is spent as a pivot.
struct RowOperation {
    Index target, source;
    double multiple;
};

// What elimination has done, and its two tolerances. A pivot is at least `threshold` of its column.
// A sum below `cancellation` of a term is zero.
struct EliminationRecord {
    double threshold, cancellation;
    std::vector<RowOperation> operations{};
    std::vector<Index> vanished{};
};

// The rows that may still be combinations of others. The rest are empty.
class Contraction {
public:
    Contraction(const Pattern& matrix, const double* value)
        : columns_(matrix.columns), start_(matrix.start, matrix.start + matrix.rows + 1), entries_(start_.back()) {
        for (Index p = 0; p < start_.back(); ++p) entries_[p] = {matrix.column[p], value[p]};
    }

    struct Row {
        const RowEntry *first, *last;
        const RowEntry* begin() const { return first; }
        const RowEntry* end() const { return last; }
    };
    Row row(Index i) const { return {entries_.data() + start_[i], entries_.data() + start_[i + 1]}; }
    Index rows() const { return Index(start_.size()) - 1; }

    // Each round uncovers more such columns. Rounds go on while they remove a quarter of the entries.
    void run(EliminationRecord& record) {
        for (size_t before = 2 * entries_.size(); 4 * entries_.size() < 3 * before;) {
            before = entries_.size();
            peel();
            join_pairs(record);
            add_up(record);
        }
    }

private:
    // A row with a column to itself is independent, and setting it aside may free others. Counts the rest.
    void peel() {
        independent_.assign(rows(), false), count_.assign(columns_, 0);
        std::vector<Index> row_sum(columns_, 0), lone;  // where one row is left, the sum names it
        for (Index i = 0; i < rows(); ++i)
            for (const RowEntry& entry : row(i)) ++count_[entry.index], row_sum[entry.index] += i;
        for (Index j = 0; j < columns_; ++j)
            if (count_[j] == 1) lone.push_back(j);
        while (!lone.empty()) {
            const Index j = lone.back(), i = row_sum[j];
            lone.pop_back();
            if (count_[j] != 1) continue;
            independent_[i] = true;
            for (const RowEntry& entry : row(i)) {
                row_sum[entry.index] -= i;
                if (--count_[entry.index] == 1) lone.push_back(entry.index);
            }
        }
    }

    // Adding rows one by one would rewrite a growing row for each. So the sums are only noted, in a forest.
    void join_pairs(EliminationRecord& record) {
        link_.resize(rows());
        for (Index i = 0; i < rows(); ++i) link_[i] = {i, 1.0};
        std::vector<RowEntry> first(columns_, {-1, 0.0});
        std::vector<int> members(rows(), 1);
        for (Index i = 0; i < rows(); ++i)
            for (const RowEntry& entry : row(i)) {
                if (independent_[i] || count_[entry.index] != 2) continue;
                RowEntry target = std::exchange(first[entry.index], {i, entry.value});
                if (target.index < 0) continue;
                RowEntry source = in_root({i, entry.value});
                target = in_root(target);
                if (source.index == target.index || !std::isnormal(target.value / source.value)) continue;
                if (members[source.index] > members[target.index]) std::swap(source, target);
                if (std::abs(source.value) < record.threshold * std::abs(target.value)) std::swap(source, target);
                link_[source.index] = {target.index, -target.value / source.value};
                members[target.index] += members[source.index];
                record.operations.push_back({target.index, source.index, link_[source.index].value});
            }
    }

    // The root that holds this row, and what this entry of the row is there.
    RowEntry in_root(RowEntry entry) {
        while (link_[entry.index].index != entry.index) {
            RowEntry& link = link_[entry.index];
            link = {link_[link.index].index, link.value * link_[link.index].value};
            entry = {link.index, entry.value * link.value};
        }
        return entry;
    }

    void add_up(EliminationRecord& record) {
        std::vector<Index> head(rows(), -1), next(rows()), start{0}, place(columns_, -1);
        for (Index i = 0; i < rows(); ++i)
            if (!independent_[i] && start_[i] < start_[i + 1])
                next[i] = std::exchange(head[in_root({i, 1.0}).index], i);
        std::vector<RowEntry> sums, kept;
        std::vector<double> largest;
        for (Index root = 0; root < rows(); ++root) {
            sums.clear(), largest.clear();
            for (Index i = head[root]; i >= 0; i = next[i]) {
                const double multiple = in_root({i, 1.0}).value;
                for (const auto [j, value] : row(i)) {
                    if (place[j] < 0) place[j] = Index(sums.size()), sums.push_back({j, 0.0}), largest.push_back(0.0);
                    sums[place[j]].value += multiple * value;
                    largest[place[j]] = std::max(largest[place[j]], std::abs(multiple * value));
                }
            }
            for (size_t k = 0; k < sums.size(); ++k) {
                place[sums[k].index] = -1;
                if (!(std::abs(sums[k].value) <= record.cancellation * largest[k])) kept.push_back(sums[k]);
            }
            if (head[root] >= 0 && Index(kept.size()) == start.back()) record.vanished.push_back(root);
            start.push_back(Index(kept.size()));
        }
        start_ = std::move(start), entries_ = std::move(kept);
    }

    Index columns_;
    std::vector<Index> start_;
    std::vector<RowEntry> entries_;
    std::vector<char> independent_;
    std::vector<int> count_;
    std::vector<RowEntry> link_;  // the row that each was added to, and by what multiple; a root names itself
};

}  // namespace gpuipm

// The second stage of elimination: of the entries that pass the threshold test, pivot on one with a
// small product (row size - 1)(column size - 1), which bounds its fill.
#include <utility>

#include "elimination.h"

namespace gpuipm::simplex {
namespace {

constexpr int kLinesSearched = 4;
constexpr int kPivotsPerPoll = 64;
constexpr double kCancelled = 1e-13;  // a difference this small, relative to its terms, is rounding error
constexpr double kDenseShare = 0.3;
constexpr int kFewestDenseRows = 40;
constexpr double kWorkPerPivot = 300.0, kWorkPerDenseProduct = 0.1;

// Rows, or columns, in one linked list for each size.
class Buckets {
public:
    Buckets(int lines, int largest) : first_(largest + 1, kNone), links_(lines) {}

    int first(int size) const { return size < static_cast<int>(first_.size()) ? first_[size] : kNone; }
    int next(int line) const { return links_[line].next; }

    // Size 0 takes the line out.
    void move(int line, int size) {
        Link& link = links_[line];
        if (link.size == size) return;
        if (link.size > 0) {
            (link.previous == kNone ? first_[link.size] : links_[link.previous].next) = link.next;
            if (link.next != kNone) links_[link.next].previous = link.previous;
        }
        link = {kNone, size > 0 ? first_[size] : kNone, size};
        if (link.next != kNone) links_[link.next].previous = line;
        if (size > 0) first_[size] = line;
    }

private:
    struct Link {
        int previous = kNone, next = kNone, size = 0;
    };
    std::vector<int> first_;
    std::vector<Link> links_;
};

class Markowitz {
public:
    Markowitz(Lists<Entry>& rows, int column_count, const PivotRule& rule, Factors& factors)
        : rows_(rows), rule_(rule), factors_(factors), row_buckets_(rows.count(), column_count),
          column_buckets_(column_count, rows.count()), best_merit_(rows.count(), kUnknown),
          place_in_pivot_row_(column_count, kNone) {
        std::vector<int> room(column_count, 0);
        for (int i = 0; i < rows.count(); ++i)
            for (const Entry& entry : rows[i]) room[entry.index] += 2;
        columns_.reset(room);
        for (int i = 0; i < rows.count(); ++i) {
            for (const Entry& entry : rows[i]) columns_.append(entry.index, i);
            row_buckets_.move(i, rows.size(i));
            live_rows_ += rows.size(i) > 0;
            entries_ += rows.size(i);
        }
        for (int j = 0; j < column_count; ++j) {
            column_buckets_.move(j, columns_.size(j));
            live_columns_ += columns_.size(j) > 0;
        }
    }

    bool done() const { return live_rows_ == 0; }
    bool dense() const {
        return live_rows_ >= kFewestDenseRows && entries_ > kDenseShare * live_rows_ * live_columns_;
    }

    // What the dense finish costs if the rest has full rank.
    double dense_work() const {
        const double rank = std::min(live_rows_, live_columns_), longer = std::max(live_rows_, live_columns_);
        return kWorkPerDenseProduct * rank * rank * (longer / 2 - rank / 6);
    }

    void step() {
        const Candidate choice = search();
        if (choice.column == kNone) {
            retire_row(choice.row);
            refile_columns();
        } else {
            pivot(choice.row, choice.column);
        }
    }

private:
    static constexpr double kUnknown = -1.0;

    struct Candidate {
        int row = kNone, column = kNone;  // a row with no column is a dependent one
        double fill = kInfinity, share = 0.0;
    };

    double best_merit(int i) {
        if (best_merit_[i] == kUnknown) best_merit_[i] = rule_.best_merit(std::as_const(rows_)[i]);
        return best_merit_[i];
    }

    double fill_bound(int i, int j) const { return (rows_.size(i) - 1.0) * (columns_.size(j) - 1.0); }

    Entry* find(int i, int j) {
        return std::find_if(rows_[i].begin(), rows_[i].end(),
                            [j](const Entry& entry) { return entry.index == j; });
    }

    void consider(int i, const Entry& entry, Candidate& best) {
        const double fill = fill_bound(i, entry.index), merit = rule_.merit(entry.index, entry.value);
        if (fill > best.fill || merit == 0.0) return;
        const double share = merit / best_merit(i);
        if (share >= rule_.threshold && (fill < best.fill || share > best.share))
            best = {i, entry.index, fill, share};
    }

    Candidate search() {
        Candidate best;
        int searched = 0;
        for (int size = 1;; ++size) {
            const auto enough = [&] {
                return ++searched >= kLinesSearched || best.fill <= (size - 1.0) * (size - 1.0);
            };
            for (int j = column_buckets_.first(size), next; j != kNone; j = next) {
                next = column_buckets_.next(j);
                for (int i : columns_[j])
                    if (fill_bound(i, j) <= best.fill) consider(i, *find(i, j), best);
                // A column with no acceptable entry sits out until it changes; its rows still offer it.
                if (best.row == kNone)
                    column_buckets_.move(j, 0);
                else if (enough())
                    return best;
            }
            for (int i = row_buckets_.first(size); i != kNone; i = row_buckets_.next(i)) {
                if (best_merit(i) == 0.0) return {i, kNone};
                for (const Entry& entry : rows_[i]) consider(i, entry, best);
                if (enough()) return best;
            }
            if (best.fill <= static_cast<double>(size) * size) return best;
        }
    }

    void unlink(int i, int j) { columns_.erase(j, std::find(columns_[j].begin(), columns_[j].end(), i)); }

    // Moves row i out of the matrix and into pivot_row_.
    void retire_row(int i) {
        pivot_row_.assign(rows_[i].begin(), rows_[i].end());
        for (const Entry& entry : pivot_row_) unlink(i, entry.index);
        entries_ -= rows_.size(i);
        rows_.clear(i);
        refile_row(i);
    }

    void refile_row(int i) {
        row_buckets_.move(i, rows_.size(i));
        live_rows_ -= rows_.size(i) == 0;
        best_merit_[i] = kUnknown;
    }

    void refile_columns() {
        for (const Entry& entry : pivot_row_) {
            column_buckets_.move(entry.index, columns_.size(entry.index));
            live_columns_ -= columns_.size(entry.index) == 0;
            place_in_pivot_row_[entry.index] = kNone;
        }
    }

    void pivot(int row, int column) {
        Entry* const found = find(row, column);
        const double value = found->value;
        rows_.erase(row, found);
        retire_row(row);
        for (std::size_t k = 0; k < pivot_row_.size(); ++k) place_in_pivot_row_[pivot_row_[k].index] = int(k);
        met_.assign(pivot_row_.size(), false);

        pivot_column_.assign(columns_[column].begin(), columns_[column].end());
        entries_ -= columns_.size(column);
        columns_.clear(column);
        column_buckets_.move(column, 0);
        --live_columns_;
        for (int i : pivot_column_) {
            if (i == row) continue;
            Entry* const below = find(i, column);
            const double multiplier = below->value / value;
            rows_.erase(i, below);
            factors_.lower.push_back({i, multiplier});
            subtract_pivot_row(i, multiplier);
            refile_row(i);
        }
        refile_columns();
        factors_.upper.insert(factors_.upper.end(), pivot_row_.begin(), pivot_row_.end());
        factors_.close_pivot(row, column, value);
        factors_.work += kWorkPerPivot;
    }

    void subtract_pivot_row(int i, double multiplier) {
        const Span<Entry> row = rows_[i];
        for (Entry* entry = row.end(); entry != row.begin();) {
            const int place = place_in_pivot_row_[(--entry)->index];
            if (place == kNone) continue;
            met_[place] = true;
            const double before = entry->value;
            entry->value -= multiplier * pivot_row_[place].value;
            if (std::abs(entry->value) > kCancelled * std::abs(before)) continue;
            unlink(i, entry->index);
            rows_.erase(i, entry);
        }
        for (std::size_t place = 0; place < pivot_row_.size(); ++place) {
            if (std::exchange(met_[place], false)) continue;
            rows_.append(i, {pivot_row_[place].index, -multiplier * pivot_row_[place].value});
            columns_.append(pivot_row_[place].index, i);
        }
        entries_ += rows_.size(i) - row.size();
        factors_.work += 2.0 * row.size() + 4.0 * pivot_row_.size();
    }

    Lists<Entry>& rows_;
    Lists<int> columns_;  // the pattern only
    const PivotRule& rule_;
    Factors& factors_;
    Buckets row_buckets_, column_buckets_;
    std::vector<double> best_merit_;
    int live_rows_ = 0, live_columns_ = 0;
    std::ptrdiff_t entries_ = 0;

    Packed pivot_row_;
    std::vector<int> pivot_column_, place_in_pivot_row_;
    std::vector<int> met_;  // by place in the pivot row: the row being updated has that column already
};

}  // namespace

void eliminate_sparse(Lists<Entry>& rows, int column_count, const PivotRule& rule, Factors& factors,
                      const Poll& poll) {
    Markowitz markowitz(rows, column_count, rule, factors);
    for (int steps = 1; !markowitz.done() && factors.work <= rule.most_work; ++steps) {
        if (markowitz.dense()) {
            factors.work += markowitz.dense_work();
            if (factors.work <= rule.most_work) eliminate_dense(rows, column_count, rule, factors, poll);
            return;
        }
        markowitz.step();
        if (steps % kPivotsPerPoll == 0) poll();
    }
}

}  // namespace gpuipm::simplex

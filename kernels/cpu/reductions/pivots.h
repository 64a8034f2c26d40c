// A greedy choice of substitutions that can all be made at once.
#pragma once

#include <cstdint>
#include <vector>

namespace gpuipm {

using Index = std::int64_t;

// The pattern of a matrix, by rows.
struct Pattern {
    Index rows, columns;
    const Index* start;
    const Index* column;
};

// A candidate pivot, and up to two more rows that it relies on (-1 for none).
struct Candidates {
    Index count;
    const Index *row, *column, *first_source, *second_source;
};

// Takes the candidates in order. One is skipped if its column lies in the row of a chosen pivot, or if
// the column of a chosen pivot lies in its row or in a row that it relies on.
inline std::vector<Index> independent_pivots(const Pattern& matrix, const Candidates& candidates) {
    std::vector<char> blocked(matrix.columns, 0), disturbed(matrix.rows, 0);
    std::vector<Index> first(matrix.columns + 2, 0), chosen;

    // The rows of each column.
    for (Index p = 0; p < matrix.start[matrix.rows]; ++p) ++first[matrix.column[p] + 2];
    for (Index j = 0; j < matrix.columns; ++j) first[j + 2] += first[j + 1];
    std::vector<Index> rows_of(first.back());
    for (Index i = 0; i < matrix.rows; ++i)
        for (Index p = matrix.start[i]; p < matrix.start[i + 1]; ++p) rows_of[first[matrix.column[p] + 1]++] = i;

    const auto is_disturbed = [&](Index i) { return i >= 0 && disturbed[i]; };
    for (Index k = 0; k < candidates.count; ++k) {
        const Index i = candidates.row[k], j = candidates.column[k];
        if (blocked[j] || disturbed[i]) continue;
        if (is_disturbed(candidates.first_source[k]) || is_disturbed(candidates.second_source[k])) continue;
        chosen.push_back(k);
        for (Index p = matrix.start[i]; p < matrix.start[i + 1]; ++p) blocked[matrix.column[p]] = 1;
        for (Index p = first[j]; p < first[j + 1]; ++p) disturbed[rows_of[p]] = 1;
    }
    return chosen;
}

}  // namespace gpuipm

// A greedy choice of substitutions that can all be made at once.
#pragma once

#include <algorithm>
#include <vector>

#include "reductions/triplets.h"

namespace gpuipm {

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
    constexpr int kLongRow = 16;
    std::vector<char> blocked(matrix.columns, 0), taken(matrix.columns, 0), disturbed(matrix.rows, 0);
    std::vector<Index> chosen;

    // Short rows are searched for a taken column. A long one could be searched too often, so it is marked as
    // columns are taken, through a list of each column's long rows.
    std::vector<int> head(matrix.columns, -1), next, row_at;
    std::vector<char> listed(matrix.rows, 0);
    const auto is_disturbed = [&](Index i) -> bool {
        if (i < 0 || listed[i]) return i >= 0 && disturbed[i];
        const Index *first = matrix.column + matrix.start[i], *end = matrix.column + matrix.start[i + 1];
        disturbed[i] = std::any_of(first, end, [&](Index j) { return taken[j]; });
        listed[i] = disturbed[i] || end - first > kLongRow;
        for (const Index* j = first; listed[i] && !disturbed[i] && j < end; ++j) {
            next.push_back(head[*j]);
            head[*j] = int(row_at.size());
            row_at.push_back(int(i));
        }
        return disturbed[i];
    };
    for (Index k = 0; k < candidates.count; ++k) {
        const Index i = candidates.row[k], j = candidates.column[k];
        if (blocked[j] || is_disturbed(i)) continue;
        if (is_disturbed(candidates.first_source[k]) || is_disturbed(candidates.second_source[k])) continue;
        chosen.push_back(k);
        taken[j] = 1;
        for (Index p = matrix.start[i]; p < matrix.start[i + 1]; ++p) blocked[matrix.column[p]] = 1;
        for (int link = head[j]; link >= 0; link = next[link]) disturbed[row_at[link]] = 1;
    }
    return chosen;
}

}  // namespace gpuipm

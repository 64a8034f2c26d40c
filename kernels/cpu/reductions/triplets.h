// The entries of the model under reduction, and the two changes to them that work in order and in place.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

namespace gpuipm {

using Index = std::int64_t;

struct Triplets {
    Index count;
    const Index *row, *column;
    const double* value;
};

// Sorted by row, then column, with the number of entries in each row and column.
struct SortedTriplets {
    Index count;
    Index *row, *column;
    double* value;
    Index *row_count, *column_count;
};

// Closes up the entries whose row and column are alive. Returns their number.
inline Index keep_alive(const SortedTriplets& entries, const bool* row_alive, const bool* column_alive) {
    const auto [count, row, column, value, row_count, column_count] = entries;
    Index kept = 0;
    while (kept < count && (row_alive[row[kept]] & column_alive[column[kept]])) ++kept;
    for (Index p = kept; p < count; ++p) {
        const Index i = row[p], j = column[p];
        if (row_alive[i] & column_alive[j]) {
            row[kept] = i, column[kept] = j, value[kept++] = value[p];
        } else {
            --row_count[i], --column_count[j];
        }
    }
    return kept;
}

// Writes old + terms into `sum`, which starts with the counts of `old`, and returns its number of entries.
// Both are sorted, and terms may repeat a place. What is left of terms that cancel to `cancellation` is dropped.
inline Index merge(const Triplets& old, const Triplets& terms, double cancellation, const SortedTriplets& sum) {
    Index p = 0, written = 0;
    const auto write = [&](Index i, Index j, double value) {
        sum.row[written] = i, sum.column[written] = j, sum.value[written++] = value;
    };
    for (Index t = 0; t < terms.count;) {
        const Index i = terms.row[t], j = terms.column[t];
        for (; p < old.count && (old.row[p] < i || (old.row[p] == i && old.column[p] < j)); ++p)
            write(old.row[p], old.column[p], old.value[p]);
        double total = 0, size = 0;
        for (; t < terms.count && terms.row[t] == i && terms.column[t] == j; ++t)
            total += terms.value[t], size += std::abs(terms.value[t]);
        const bool existed = p < old.count && old.row[p] == i && old.column[p] == j;
        if (existed) total += old.value[p++];
        const bool stays = !(std::abs(total) <= cancellation * size);
        if (stays) write(i, j, total);
        sum.row_count[i] += stays - existed;
        sum.column_count[j] += stays - existed;
    }
    for (; p < old.count; ++p) write(old.row[p], old.column[p], old.value[p]);
    return written;
}

}  // namespace gpuipm

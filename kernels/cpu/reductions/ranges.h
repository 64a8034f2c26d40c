// The least and the greatest value of each row over a box, and the bounds that rows put on their columns.
//
// Signs and bounds vary at random, so both ends of a range go through one pair of lanes, without branches.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "reductions/shares.h"

namespace gpuipm {

using Ends = double __attribute__((vector_size(16), aligned(8)));  // the low end, then the high one

constexpr double kInfinity = std::numeric_limits<double>::infinity();

inline Ends magnitudes(Ends v) { return Ends{std::abs(v[0]), std::abs(v[1])}; }

// Bounds from `huge` in magnitude count as infinite. A term with an infinite bound is open.
inline Ends moderate(double lower, double upper, double huge) {
    const Ends bounds{lower, upper};
    return magnitudes(bounds) < huge ? bounds : Ends{-kInfinity, kInfinity};
}

inline Ends range_of_term(double value, Ends bounds) {
    const Ends terms = value * bounds;
    return Ends{value, value} < 0 ? Ends{terms[1], terms[0]} : terms;
}

// By row.
struct Ranges {
    Index rows;
    Ends* total;  // of the terms that are not open
    Ends* size;   // the sum of their magnitudes
    Ends* open_terms;
};

// The entries may come in any order.
inline void find_ranges(Pool& pool, const Triplets entries, const Ends* box, const Ranges ranges) {
    in_ranges(pool, ranges.rows, [=](Index first, Index end) {
        for (Ends* sums : {ranges.total, ranges.size, ranges.open_terms}) std::fill(sums + first, sums + end, Ends{});
    });
    by_target(pool, entries.row, entries.count, [](Index) { return true; }, [=](Index p) {
        const Index row = entries.row[p];
        const Ends term = range_of_term(entries.value[p], box[entries.column[p]]), size = magnitudes(term);
        const auto is_closed = size < kInfinity;
        ranges.total[row] += is_closed ? term : Ends{};
        ranges.size[row] += is_closed ? size : Ends{};
        ranges.open_terms[row] += is_closed ? Ends{} : Ends{1, 1};
    });
}

// The tightest bounds that single rows put on the columns `wanted`, and those rows.
struct Limits {
    const bool* wanted;
    double *lower, *upper;
    Index *lower_source, *upper_source;
};

// `spare` is each row's upper bound less its least total, then its lower bound less its greatest; NaN where that
// side implies nothing. Room below `rounding` times the row's size is none.
inline void find_limits(Pool& pool, const Triplets entries, const Ends* box, const Ranges ranges, const Ends* spare,
                        double rounding, const Limits limits) {
    const auto may_limit = [=](Index p) {
        const Ends room = spare[entries.row[p]];
        return !(std::isnan(room[0]) & std::isnan(room[1])) & limits.wanted[entries.column[p]];
    };
    by_target(pool, entries.column, entries.count, may_limit, [=](Index p) {
        const Ends nothing{NAN, NAN};
        const Index row = entries.row[p], column = entries.column[p];
        const double value = entries.value[p];
        const Ends term = range_of_term(value, box[column]);
        // The other terms must all be closed.
        const Ends beside_closed_term = ranges.open_terms[row] == 0 ? spare[row] + term : nothing;
        Ends room = magnitudes(term) < kInfinity ? beside_closed_term : spare[row];
        room = magnitudes(room) < rounding * ranges.size[row] ? Ends{} : room;
        const Ends quotient = room / value, found = Ends{value, value} < 0 ? quotient : Ends{quotient[1], quotient[0]};
        if (found[0] > limits.lower[column]) limits.lower[column] = found[0], limits.lower_source[column] = row;
        if (found[1] < limits.upper[column]) limits.upper[column] = found[1], limits.upper_source[column] = row;
    });
}

}  // namespace gpuipm

// The loops of presolve that cannot be array operations, and the passes that are worth fusing.
#include <nanobind/stl/pair.h>

#include "common/arrays.h"
#include "common/interrupt.h"
#include "common/sizes.h"
#include "reductions/colours.h"
#include "reductions/elimination.h"
#include "reductions/pivots.h"
#include "reductions/ranges.h"

using namespace gpuipm;

namespace {

Pattern pattern_of(const In<Index>& start, const In<Index>& column, Index columns) {
    return {static_cast<Index>(start.size()) - 1, columns, start.data(), column.data()};
}

Triplets triplets_of(const In<Index>& row, const In<Index>& column, const In<double>& value) {
    return {Index(row.size()), row.data(), column.data(), value.data()};
}

Ends* ends_in(const Out<double>& array) { return reinterpret_cast<Ends*>(array.data()); }

Ranges ranges_in(const Out<double>& sums) {
    const Index rows = Index(sums.size()) / 6;
    return {rows, ends_in(sums), ends_in(sums) + rows, ends_in(sums) + 2 * rows};
}

nb::tuple row_ranges(Pool& pool, In<Index> row, In<Index> column, In<double> value, Index rows, In<double> lower,
                     In<double> upper, double huge) {
    const Owned<double> box = empty_array<double>(2 * lower.size()), sums = empty_array<double>(6 * rows);
    without_gil([&] {
        in_ranges(pool, Index(lower.size()), [&](Index first, Index end) {
            for (Index j = first; j < end; ++j) ends_in(box)[j] = moderate(lower(j), upper(j), huge);
        });
        find_ranges(pool, triplets_of(row, column, value), ends_in(box), ranges_in(sums));
    });
    return nb::make_tuple(box, sums);
}

// One end of each row's range, less `bound`. NaN if that end has an open term, and 0 within rounding.
Owned<double> excess(Pool& pool, Out<double> sums, int end, In<double> bound, double rounding) {
    const Owned<double> result = empty_array<double>(bound.size());
    without_gil([&] {
        const Ranges ranges = ranges_in(sums);
        in_ranges(pool, ranges.rows, [&](Index first, Index last) {
            for (Index i = first; i < last; ++i) {
                const Ends over = ranges.total[i] - bound(i);
                const Ends rounded = magnitudes(over) < rounding * ranges.size[i] ? Ends{} : over;
                result(i) = (ranges.open_terms[i] == 0 ? rounded : Ends{NAN, NAN})[end];
            }
        });
    });
    return result;
}

nb::tuple column_limits(Pool& pool, In<Index> row, In<Index> column, In<double> value, Out<double> box,
                        Out<double> sums, In<double> row_lower, In<double> row_upper, In<bool> wanted, double huge,
                        double rounding) {
    const size_t n = wanted.size();
    const Owned<double> lower = empty_array<double>(n), upper = empty_array<double>(n);
    const Owned<double> spare = empty_array<double>(2 * row_lower.size());
    const Owned<Index> lower_source = empty_array<Index>(n), upper_source = empty_array<Index>(n);
    without_gil([&] {
        const Ranges ranges = ranges_in(sums);
        in_ranges(pool, ranges.rows, [&](Index first, Index end) {
            for (Index i = first; i < end; ++i) {
                const Ends bounds{row_upper(i), row_lower(i)};
                const auto implies = (magnitudes(bounds) < huge) & (ranges.open_terms[i] <= 1);
                ends_in(spare)[i] = implies ? bounds - ranges.total[i] : Ends{NAN, NAN};
            }
        });
        in_ranges(pool, Index(n), [&](Index first, Index end) {
            for (Index j = first; j < end; ++j)
                lower(j) = -kInfinity, upper(j) = kInfinity, lower_source(j) = upper_source(j) = -1;
        });
        const Limits limits{wanted.data(), lower.data(), upper.data(), lower_source.data(), upper_source.data()};
        find_limits(pool, triplets_of(row, column, value), ends_in(box), ranges, ends_in(spare), rounding, limits);
    });
    return nb::make_tuple(lower, upper, lower_source, upper_source);
}

}  // namespace

NB_MODULE(reductions, m) {
    m.def("independent_pivots", [](In<Index> start, In<Index> column, Index columns, In<Index> pivot_row,
                                   In<Index> pivot_column, In<Index> first_source, In<Index> second_source) {
        const Candidates candidates{static_cast<Index>(pivot_row.size()), pivot_row.data(), pivot_column.data(),
                                    first_source.data(), second_source.data()};
        return to_numpy(
            without_gil([&] { return independent_pivots(pattern_of(start, column, columns), candidates); }));
    });

    m.def("keep_alive", [](Out<Index> row, Out<Index> column, Out<double> value, Out<Index> row_count,
                           Out<Index> column_count, In<bool> row_alive, In<bool> column_alive) {
        const SortedTriplets entries{Index(row.size()), row.data(),       column.data(),
                                     value.data(),      row_count.data(), column_count.data()};
        return without_gil([&] { return keep_alive(entries, row_alive.data(), column_alive.data()); });
    });

    m.def("merge", [](In<Index> row, In<Index> column, In<double> value, In<Index> term_row, In<Index> term_column,
                      In<double> term, double cancellation, Out<Index> row_count, Out<Index> column_count) {
        const size_t room = row.size() + term.size();
        const Owned<Index> rows = empty_array<Index>(room), columns = empty_array<Index>(room);
        const Owned<double> values = empty_array<double>(room);
        const SortedTriplets sum{0, rows.data(), columns.data(), values.data(), row_count.data(), column_count.data()};
        const Triplets old = triplets_of(row, column, value), terms = triplets_of(term_row, term_column, term);
        const Index count = without_gil([&] { return merge(old, terms, cancellation, sum); });
        return nb::make_tuple(count, rows, columns, values);
    });

    m.def("select_columns", [](In<Index> row, In<Index> column, In<double> value, In<bool> wanted, Index count) {
        const Owned<Index> rows = empty_array<Index>(count), columns = empty_array<Index>(count);
        const Owned<double> values = empty_array<double>(count);
        without_gil([&] {
            select_columns(triplets_of(row, column, value), wanted.data(), count, rows.data(), columns.data(),
                           values.data());
        });
        return nb::make_tuple(rows, columns, values);
    });

    m.def("mixed", [](In<uint64_t> keys) {
        const Owned<uint64_t> hashes = empty_array<uint64_t>(keys.size());
        without_gil([&] { std::transform(keys.data(), keys.data() + keys.size(), hashes.data(), mixed); });
        return hashes;
    });

    m.def("recolour", [](In<int> start, In<int> index, In<uint64_t> weights, Out<uint64_t> rows, Out<uint64_t> columns) {
        require_size(start.size() - 1, columns);
        require_size(index.size(), weights);
        const Lists matrix{int(columns.size()), start.data(), index.data()};
        without_gil([&] { recolour(matrix, weights.data(), int(rows.size()), rows.data(), columns.data()); });
    });

    m.def("excess", &excess);
    m.def("row_ranges", &row_ranges);
    m.def("column_limits", &column_limits);

    nb::class_<Elimination>(m, "Elimination")
        .def("__init__",
             [](Elimination* self, In<Index> start, In<Index> column, In<double> value, Index columns, double threshold,
                double cancellation) {
                 const Pattern pattern = pattern_of(start, column, columns);
                 without_gil([&] { new (self) Elimination(pattern, value.data(), threshold, cancellation); });
             })
        .def("run",
             [](Elimination& self, Index work_limit, nb::handle check) {
                 Interrupt interrupt(check);
                 return to_numpy(without_gil([&] { return self.run(work_limit, interrupt); }));
             })
        .def("apply",
             [](const Elimination& self, In<double> side, In<double> size) {
                 std::vector<double> sides(side.data(), side.data() + self.rows());
                 std::vector<double> sizes(size.data(), size.data() + self.rows());
                 without_gil([&] { self.apply(sides, sizes); });
                 return std::pair(to_numpy(std::move(sides)), to_numpy(std::move(sizes)));
             })
        .def("combination", [](const Elimination& self, Index row) {
            return to_numpy(without_gil([&] { return self.combination(row); }));
        });
}

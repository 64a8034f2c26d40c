// The loops of presolve that cannot be array operations, and the one pass that is worth fusing.
#include <nanobind/stl/pair.h>

#include "common/arrays.h"
#include "common/interrupt.h"
#include "reductions/elimination.h"
#include "reductions/pivots.h"
#include "reductions/ranges.h"

using namespace gpuipm;

namespace {

Pattern pattern_of(const In<Index>& start, const In<Index>& column, Index columns) {
    return {static_cast<Index>(start.size()) - 1, columns, start.data(), column.data()};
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

    m.def("row_ranges", [](In<Index> row, In<Index> column, In<double> value, Index rows, In<double> lower,
                           In<double> upper) {
        const Triplets entries{static_cast<Index>(row.size()), row.data(), column.data(), value.data()};
        return to_numpy(without_gil([&] { return row_ranges(entries, rows, lower.data(), upper.data()); }));
    });

    nb::class_<Elimination>(m, "Elimination")
        .def("__init__",
             [](Elimination* self, In<Index> start, In<Index> column, In<double> value, Index columns) {
                 without_gil([&] { new (self) Elimination(pattern_of(start, column, columns), value.data()); });
             })
        .def("run",
             [](Elimination& self, double threshold, double cancellation, Index work_limit, nb::handle check) {
                 Interrupt interrupt(check);
                 return to_numpy(
                     without_gil([&] { return self.run(threshold, cancellation, work_limit, interrupt); }));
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

// The passes of scaling, on the logarithms of a CSC matrix's entries. Each reads the matrix once, for both its
// columns and its rows.
#include "numeric/scaling.h"

#include <limits>

#include "common/arrays.h"
#include "common/sizes.h"

namespace gpuipm {
namespace {

Owned<double> filled(size_t size, double value) {
    const Owned<double> array = empty_array<double>(size);
    std::fill_n(array.data(), size, value);
    return array;
}

// Returns the sums of the columns, the sums of the rows, and the lengths of the rows.
nb::tuple line_sums(In<int> start, In<int> index, In<double> value, size_t rows) {
    require_size(index.size(), value);
    const Owned<double> by_column = empty_array<double>(start.size() - 1);
    const Owned<double> by_row = filled(rows, 0.0), lengths = filled(rows, 0.0);
    without_gil([&] {
        for (size_t j = 0; j < by_column.size(); ++j) {
            double sum = 0;
            for (int q = start(j), end = start(j + 1); q < end; ++q)
                sum += value(q), by_row(index(q)) += value(q), lengths(index(q)) += 1;
            by_column(j) = sum;
        }
    });
    return nb::make_tuple(by_column, by_row, lengths);
}

// Sets each of `columns` to minus the mean of log + row over its entries. Returns their sum in each row.
Owned<double> centre_columns(In<int> start, In<int> index, In<double> column_sums, In<double> rows,
                             Out<double> columns) {
    require_size(start.size() - 1, column_sums, columns);
    const Owned<double> by_row = filled(rows.size(), 0.0);
    without_gil([&] {
        for (size_t j = 0; j < columns.size(); ++j) {
            const int first = start(j), end = start(j + 1);
            double sum = 0;
            for (int q = first; q < end; ++q) sum += rows(index(q));
            const double column = columns(j) = -(column_sums(j) + sum) / std::max(end - first, 1);
            for (int q = first; q < end; ++q) by_row(index(q)) += column;
        }
    });
    return by_row;
}

// Returns the largest log + row + column in each row, and in each column. It is 0 where there is no entry.
nb::tuple largest_logs(In<int> start, In<int> index, In<double> logs, In<double> rows, In<double> columns) {
    require_size(index.size(), logs);
    require_size(start.size() - 1, columns);
    constexpr double kNone = -std::numeric_limits<double>::infinity();
    const Owned<double> by_row = filled(rows.size(), kNone), by_column = empty_array<double>(columns.size());
    without_gil([&] {
        for (size_t j = 0; j < columns.size(); ++j) {
            double largest = kNone;
            const double column = columns(j);
            for (int q = start(j), end = start(j + 1); q < end; ++q) {
                const double scaled = logs(q) + rows(index(q)) + column;
                largest = std::max(largest, scaled);
                by_row(index(q)) = std::max(by_row(index(q)), scaled);
            }
            by_column(j) = largest == kNone ? 0.0 : largest;
        }
        std::replace(by_row.data(), by_row.data() + rows.size(), kNone, 0.0);
    });
    return nb::make_tuple(by_row, by_column);
}

}  // namespace

void bind_scaling(nb::module_ module) {
    module.def("line_sums", &line_sums);
    module.def("centre_columns", &centre_columns);
    module.def("largest_logs", &largest_logs);
}

}  // namespace gpuipm

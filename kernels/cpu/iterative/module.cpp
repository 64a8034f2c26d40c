// What conjugate gradients need on the CPU: the product with the normal matrix, and two preconditioners.
#include "common/arrays.h"
#include "common/sizes.h"
#include "iterative/incomplete.h"
#include "iterative/normal.h"
#include "iterative/tree.h"

using namespace gpuipm;
using namespace gpuipm::iterative;

namespace {

std::vector<int> copied(In<int> array) { return {array.data(), array.data() + array.size()}; }

}  // namespace

NB_MODULE(iterative, m) {
    const auto exact = nb::arg().noconvert();

    nb::class_<Normal>(m, "Normal")
        .def("__init__", [](Normal* self, int rows, In<int> start, In<int> index, In<double> value) {
            new (self) Normal(rows, int(start.size()) - 1, start.data(), index.data(), value.data());
        }, nb::arg(), exact, exact, exact, nb::keep_alive<1, 3>(), nb::keep_alive<1, 4>(), nb::keep_alive<1, 5>())
        .def("update", [](Normal& matrix, In<double> weights, double shift, double floor, Out<double> diagonal) {
            require_size(matrix.columns, weights);
            require_size(matrix.rows, diagonal);
            nb::gil_scoped_release released;
            matrix.update(weights.data(), shift, floor, diagonal.data());
        }, exact, nb::arg(), nb::arg(), exact)
        .def("multiply", [](const Normal& matrix, In<double> x, Out<double> out) {
            require_size(matrix.rows, x, out);
            nb::gil_scoped_release released;
            matrix.multiply(x.data(), out.data());
        }, exact, exact);

    nb::class_<Tree>(m, "Tree")
        .def(nb::init<>())
        .def("factorize", &Tree::factorize, nb::call_guard<nb::gil_scoped_release>())
        .def("solve", [](Tree& tree, In<double> rhs, Out<double> out) {
            require_size(tree.multiplier.size(), rhs, out);
            nb::gil_scoped_release released;
            tree.solve(rhs.data(), out.data());
        }, exact, exact)
        .def("arrays", [](const Tree& tree) {
            const Forest& forest = tree.forest;
            return nb::make_tuple(to_numpy(forest.node), to_numpy(forest.parent), to_numpy(forest.depth_start),
                                  to_numpy(tree.multiplier), to_numpy(tree.inverse_pivot));
        });

    m.def("row_levels", [](In<int> start, In<int> column) {
        return to_numpy(row_levels(int(start.size()) - 1, start.data(), column.data()));
    });

    m.def("row_colours", [](In<int> start, In<int> column) {
        const int size = int(start.size()) - 1;
        return to_numpy(without_gil([&] { return row_colours(size, start.data(), column.data()); }));
    });

    nb::class_<Incomplete>(m, "Incomplete")
        .def("__init__", [](Incomplete* self, In<int> order, In<int> start, In<int> column) {
            require_size(order.size() + 1, start);
            new (self) Incomplete{copied(order), copied(start), copied(column)};
        })
        .def("factorize", [](Incomplete& factor, In<double> matrix, In<double> diagonal, double shift, double least,
                             nb::handle check) {
            require_size(factor.column.size(), matrix);
            require_size(factor.order.size(), diagonal);
            nb::gil_scoped_release released;
            Interrupt interrupt(check);
            return factor.factorize(matrix.data(), diagonal.data(), shift, least, interrupt);
        })
        .def("solve", [](Incomplete& factor, In<double> rhs, Out<double> out) {
            require_size(factor.order.size(), rhs, out);
            nb::gil_scoped_release released;
            factor.solve(rhs.data(), out.data());
        }, exact, exact);
}

// The CPU device's arithmetic: the sparse factorisation, products and vector passes, on one pool of threads.
#include "common/arrays.h"
#include "common/sizes.h"
#include "numeric/dense.h"
#include "numeric/factor.h"
#include "numeric/lists.h"
#include "numeric/packed.h"
#include "numeric/product.h"
#include "numeric/scaling.h"
#include "numeric/sweeps.h"

using namespace gpuipm;

namespace {

// Keeps the three arrays of a CSC or CSR matrix alive.
struct Compressed {
    In<int> start, index;
    In<double> values;

    SparseColumns view() const { return {{int(start.size()) - 1, start.data(), index.data()}, values.data()}; }
};

struct Multiplier {
    size_t lists, inner;  // the second is the range of the matrix's indices
    Product product;
};

template <class Function>
Function from_capsule(nb::capsule capsule) {
    return reinterpret_cast<Function>(capsule.data());
}

}  // namespace

NB_MODULE(numeric, m) {
    m.def("use_blas", [](nb::capsule gemm, nb::capsule syrk) {
        dense::use_blas(from_capsule<dense::Gemm>(gemm), from_capsule<dense::Syrk>(syrk));
    });

    m.def("allow_packing", &dense::allow_packing);

    nb::class_<Trace>(m, "Trace")
        .def(nb::init<>())
        .def_prop_ro("batches", [](const Trace& trace) { return trace.batch_start.size() - 1; })
        .def("arrays", [](const Trace& trace) {
            return nb::make_tuple(to_numpy(trace.batch_start), to_numpy(trace.task_start), to_numpy(trace.awaited),
                                  to_numpy(trace.seconds));
        });

    nb::class_<Pool>(m, "Pool")
        .def(nb::init<int>())
        .def(nb::init<int, Trace*>(), nb::keep_alive<1, 3>())
        .def("close", &Pool::close);

    nb::class_<Compressed>(m, "Compressed").def(nb::init<In<int>, In<int>, In<double>>());

    nb::class_<Multiplier>(m, "Product")
        .def("__init__", [](Multiplier* self, const Compressed& matrix, size_t inner) {
            new (self) Multiplier{matrix.start.size() - 1, inner, Product(matrix.view())};
        })
        .def("multiply", [](const Multiplier& self, Pool& pool, In<double> x, Out<double> out) {
            require_size(self.inner, x);
            require_size(self.lists, out);
            nb::gil_scoped_release released;
            self.product.multiply(pool, x.data(), out.data());
        });

    nb::class_<Factor>(m, "Factor")
        .def("__init__", [](Factor* self, Pool& pool, In<int> start, In<int> index, In<int> order, In<bool> negative,
                            const Compressed& B, const Compressed& C) {
            nb::gil_scoped_release released;
            const Lists graph{int(order.size()), start.data(), index.data()};
            const std::vector<int> given_order(order.data(), order.data() + order.size());
            new (self) Factor(pool, graph, given_order, negative.data(), B.view(), C.view());
        }, nb::keep_alive<1, 2>())
        .def_prop_ro("entries", &Factor::entries)
        .def("factorize", [](Factor& factor, In<double> weights, In<double> diagonal, double shift, double floor,
                             nb::handle check) {
            require_size(factor.weight_count(), weights);
            require_size(factor.size(), diagonal);
            nb::gil_scoped_release released;
            Interrupt interrupt(check);
            return factor.factorize(weights.data(), diagonal.data(), shift, floor, interrupt);
        })
        .def("solve", [](Factor& factor, In<double> rhs, Out<double> out) {
            require_size(factor.size(), rhs);
            require_size(factor.size(), out);
            nb::gil_scoped_release released;
            factor.solve(rhs.data(), out.data());
        });

    bind_lists(m);
    bind_scaling(m);
    bind_sweeps(m.def_submodule("passes"));
}

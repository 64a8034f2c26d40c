// Exact steps on a flow network: maximum flow, shortest paths and spanning-tree potentials.
#include "common/arrays.h"
#include "common/sizes.h"
#include "flows/potentials.h"
#include "flows/residual.h"

using namespace gpuipm;
using namespace gpuipm::flows;

namespace {

Arcs arcs_of(size_t nodes, In<int> tail, In<int> head, In<Cost> cost, const double* capacity = nullptr) {
    require_size(tail.size(), head, cost);
    return {int(nodes), int(tail.size()), tail.data(), head.data(), cost.data(), capacity};
}

}  // namespace

NB_MODULE(flows, m) {
    nb::enum_<Outcome>(m, "Outcome")
        .value("BALANCED", Outcome::balanced)
        .value("BLOCKED", Outcome::blocked)
        .value("OUT_OF_WORK", Outcome::out_of_work);

    nb::class_<Residual>(m, "Residual")
        .def("__init__", [](Residual* self, int nodes, In<int> tail, In<int> head, In<Cost> cost, In<double> capacity) {
            require_size(tail.size(), capacity);
            const Arcs arcs = arcs_of(nodes, tail, head, cost, capacity.data());
            without_gil([&] { new (self) Residual(arcs); });
        })
        .def("start", [](Residual& network, In<double> flow, In<double> surplus, In<Cost> potential, bool with_costs) {
            require_size(network.arcs(), flow);
            require_size(network.nodes(), surplus, potential);
            without_gil([&] { network.start(flow.data(), surplus.data(), potential.data(), with_costs); });
        })
        .def("route", [](Residual& network, double negligible, double work, nb::handle check) {
            Interrupt interrupt(check);
            return without_gil([&] { return network.route(negligible, work, interrupt); });
        })
        .def("flow", [](const Residual& network) { return to_numpy(network.flow()); })
        .def("potential", [](const Residual& network) { return to_numpy(network.potential()); })
        .def("reached", [](const Residual& network) { return to_numpy(network.reached()); });

    m.def("tree_potentials", [](In<int> tail, In<int> head, In<Cost> cost, In<double> weight, In<double> near) {
        require_size(tail.size(), weight);
        const Arcs arcs = arcs_of(near.size(), tail, head, cost);
        return to_numpy(without_gil([&] { return tree_potentials(arcs, weight.data(), near.data()); }));
    });

    m.def("lower_potentials", [](In<int> tail, In<int> head, In<Cost> cost, Out<Cost> potential, nb::handle check) {
        const Arcs arcs = arcs_of(potential.size(), tail, head, cost);
        Interrupt interrupt(check);
        return to_numpy(without_gil([&] { return lower_potentials(arcs, potential.data(), interrupt); }));
    }, nb::arg(), nb::arg(), nb::arg(), nb::arg().noconvert(), nb::arg());
}

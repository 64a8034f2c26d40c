// A flow that may be out of balance, with potentials that leave no residual arc a negative reduced cost.
// Routing the imbalances along shortest paths keeps that so, and ends at an optimum (the primal-dual method).
#pragma once

#include <cstdint>
#include <vector>

#include "common/interrupt.h"

namespace gpuipm::flows {

using Cost = int64_t;

struct Arcs {
    int nodes, count;
    const int *tail, *head;
    const Cost* cost;
    const double* capacity;  // lower bounds are 0
};

enum class Outcome { balanced, blocked, out_of_work };

class Residual {
public:
    explicit Residual(const Arcs& arcs);

    // Moves each arc whose reduced cost is not zero to the bound that it asks for, which must be finite.
    // `surplus` is each node's supply less its net outflow under `flow`.
    void start(const double* flow, const double* surplus, const Cost* potential, bool with_costs);

    // Imbalances up to `negligible` count as none. `work` limits the arcs scanned.
    Outcome route(double negligible, double work, Interrupt& interrupt);

    std::vector<double> flow() const;
    const std::vector<Cost>& potential() const { return potential_; }
    // After `blocked`, the nodes that the remaining surplus can reach: no residual arc leaves them.
    std::vector<uint8_t> reached() const;

    int nodes() const { return int(surplus_.size()); }
    int arcs() const { return int(forward_.size()); }

private:
    struct Link {  // one direction of an arc
        int to, twin;
        Cost cost;
        double room;
    };

    Cost reduced_cost(int from, const Link& link) const { return link.cost - potential_[from] + potential_[link.to]; }
    bool is_open(int from, const Link& link) const {
        return link.room > 0 && (!with_costs_ || reduced_cost(from, link) == 0);
    }
    bool lacks(int node) const { return surplus_[node] < -negligible_; }
    bool move_potentials();
    bool find_levels();
    void push_from(int source);

    std::vector<int> first_, forward_;  // the links of each node; the forward link of each arc
    std::vector<Link> links_;
    std::vector<double> capacity_, surplus_;
    std::vector<Cost> potential_, distance_;
    std::vector<int> sources_, seen_, level_, next_link_, path_;
    bool with_costs_ = false;
    double negligible_ = 0, scanned_ = 0;
    int lacking_ = 0;
};

}  // namespace gpuipm::flows

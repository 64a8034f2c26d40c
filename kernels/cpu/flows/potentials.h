// Integer potentials from approximate ones.
#pragma once

#include <cmath>
#include <deque>
#include <utility>

#include "common/forest.h"
#include "flows/residual.h"

namespace gpuipm::flows {

// Potentials that give the arcs of a heaviest spanning forest no reduced cost. Each tree keeps the mean of `near`.
inline std::vector<Cost> tree_potentials(const Arcs& arcs, const double* weight, const double* near) {
    Forest forest;
    forest.build(arcs.nodes, arcs.count, [&](int a) { return Edge{arcs.tail[a], arcs.head[a], a}; },
                 [&](int a) { return weight[a]; });
    std::vector<Cost> potential(arcs.nodes, 0);
    std::vector<int> root(arcs.nodes), size(arcs.nodes, 0);
    std::vector<double> offset(arcs.nodes, 0.0);
    for (int k = 0; k < arcs.nodes; ++k) {
        const int v = forest.node[k], above = forest.node[forest.parent[k]], a = forest.edge[k];
        root[v] = a < 0 ? v : root[above];
        if (a >= 0) potential[v] = potential[above] + (arcs.tail[a] == v ? arcs.cost[a] : -arcs.cost[a]);
        offset[root[v]] += near[v] - double(potential[v]);
        ++size[root[v]];
    }
    for (int v = 0; v < arcs.nodes; ++v) potential[v] += std::llround(offset[root[v]] / size[root[v]]);
    return potential;
}

// A cycle among the arcs `via`, of which each node has one that leaves it, or -1. Empty if there is none.
inline std::vector<int> cycle_among(const Arcs& arcs, const std::vector<int>& via) {
    std::vector<int> walk(arcs.nodes, -1), cycle;
    for (int first = 0; first < arcs.nodes; ++first) {
        int v = first;
        for (; walk[v] < 0 && via[v] >= 0; v = arcs.head[via[v]]) walk[v] = first;
        if (walk[v] != first) continue;
        do cycle.push_back(via[v]), v = arcs.head[via[v]];
        while (via[v] != cycle.front());
        break;
    }
    return cycle;
}

// Lowers potentials until no arc has a negative reduced cost (Bellman and Ford), or returns a negative cycle.
inline std::vector<int> lower_potentials(const Arcs& arcs, Cost* potential, Interrupt& interrupt) {
    std::vector<int> last_in(arcs.nodes, -1), earlier_in(arcs.count), via(arcs.nodes, -1);
    for (int a = 0; a < arcs.count; ++a) earlier_in[a] = std::exchange(last_in[arcs.head[a]], a);
    std::deque<int> queue(arcs.nodes);
    std::iota(queue.begin(), queue.end(), 0);
    std::vector<bool> queued(arcs.nodes, true);
    for (int64_t changes = 0; !queue.empty(); queue.pop_front()) {
        const int head = queue.front();
        queued[head] = false;
        for (int a = last_in[head]; a >= 0; a = earlier_in[a]) {
            const int tail = arcs.tail[a];
            if (potential[tail] <= potential[head] + arcs.cost[a]) continue;
            potential[tail] = potential[head] + arcs.cost[a];
            via[tail] = a;
            if (!queued[tail]) queued[tail] = true, queue.push_back(tail);
            if (++changes % arcs.nodes != 0) continue;
            interrupt.poll();
            if (std::vector<int> cycle = cycle_among(arcs, via); !cycle.empty()) return cycle;
        }
    }
    return {};
}

}  // namespace gpuipm::flows

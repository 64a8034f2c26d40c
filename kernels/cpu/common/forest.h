// Spanning forests of greatest weight, in linear time.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <numeric>
#include <vector>

namespace gpuipm {

struct Edge {
    int from, to, number;
};

// Nodes are placed breadth first from all roots at once: a parent precedes its children, and each depth is
// one run of places. Every array is indexed by place. Building again reuses the memory.
class Forest {
public:
    std::vector<int> node;
    std::vector<int> parent;       // a place; a root is its own parent
    std::vector<int> edge;         // the number of the edge to the parent, or -1
    std::vector<int> depth_start;  // depth d has the places from depth_start[d] to depth_start[d + 1]

    // Kruskal's method on `count` edges, given by edge_at(k) and weight_at(k) >= 0. Weights within a
    // fifth of each other may count as equal, which lets a counting sort do.
    template <class EdgeAt, class WeightAt>
    void build(int nodes, int count, EdgeAt edge_at, WeightAt weight_at) {
        ranks_.resize(count);
        first_.assign(kRanks + 1, 0);
        for (int k = 0; k < count; ++k) ++first_[(ranks_[k] = rank(weight_at(k))) + 1];
        std::partial_sum(first_.begin(), first_.end(), first_.begin());
        sorted_.resize(count);
        for (int k = 0; k < count; ++k) sorted_[first_[ranks_[k]]++] = edge_at(k);
        choose(nodes);
        place(nodes);
    }

private:
    static constexpr int kRanks = 1 << 13;

    // The exponent and two bits of the mantissa; the heaviest comes first.
    static uint16_t rank(double weight) {
        uint64_t bits;
        std::memcpy(&bits, &weight, sizeof bits);
        return uint16_t(kRanks - 1 - ((bits >> 50) & (kRanks - 1)));
    }

    int leader(int v) {
        while (set_[v] >= 0) {
            if (set_[set_[v]] >= 0) set_[v] = set_[set_[v]];
            v = set_[v];
        }
        return v;
    }

    // Leaves the forest's edges in sorted_.
    void choose(int nodes) {
        set_.assign(nodes, -1);
        int chosen = 0;
        for (const Edge candidate : sorted_) {
            int a = leader(candidate.from), b = leader(candidate.to);
            if (a == b) continue;
            if (set_[a] > set_[b]) std::swap(a, b);
            set_[a] += set_[b];
            set_[b] = a;
            sorted_[chosen++] = candidate;
            if (chosen == nodes - 1) break;
        }
        sorted_.resize(chosen);
    }

    void place(int nodes) {
        first_.assign(nodes + 2, 0);
        for (const Edge& e : sorted_) ++first_[e.from + 2], ++first_[e.to + 2];
        std::partial_sum(first_.begin(), first_.end(), first_.begin());
        links_.resize(2 * sorted_.size());
        for (const Edge& e : sorted_) {
            links_[first_[e.from + 1]++] = {e.to, e.number};
            links_[first_[e.to + 1]++] = {e.from, e.number};
        }
        node.resize(nodes), parent.resize(nodes), edge.resize(nodes);
        int placed = 0;
        for (int v = 0; v < nodes; ++v)
            if (set_[v] < 0) node[placed] = v, parent[placed] = placed, edge[placed++] = -1;
        depth_start.assign(1, 0);
        for (int k = 0; k < nodes;) {
            depth_start.push_back(placed);
            for (; k < depth_start.back(); ++k)
                for (int q = first_[node[k]]; q < first_[node[k] + 1]; ++q) {
                    const auto [other, number] = links_[q];
                    if (number != edge[k]) node[placed] = other, parent[placed] = k, edge[placed++] = number;
                }
        }
    }

    std::vector<uint16_t> ranks_;
    std::vector<int> first_;
    std::vector<int> set_;  // a node's superior, or minus the size of the set that it leads
    std::vector<Edge> sorted_;
    std::vector<std::pair<int, int>> links_;
};

}  // namespace gpuipm

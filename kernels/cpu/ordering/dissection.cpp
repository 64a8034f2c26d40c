#include "ordering/dissection.h"

#include <algorithm>
#include <limits>
#include <utility>

#include "ordering/block.h"
#include "ordering/separator.h"

namespace gpuipm {
namespace {

constexpr int kInLeaf = std::numeric_limits<int>::max();
constexpr int kMostDepth = 32;  // This bounds the work on a graph that has only very uneven cuts.
constexpr double kFreeWork = 2e6;     // An attempt to order separators together may always take this much.
constexpr double kLeastGrowth = 1.3;  // The next attempt waits until they have grown by this factor.
constexpr double kInfinity = std::numeric_limits<double>::infinity();

struct OverLimit {};

// A part of the graph that separators have cut off.
struct Part {
    WeightedGraph graph;
    std::vector<int> nodes;  // their numbers in the whole graph
};

struct Subtree {
    Elimination leaves;
    Elimination separators;  // in the best order that was found, once the leaves are gone
    size_t most_together = 0;  // the most of their nodes that one attempt has ordered together
};

Part side_of(const Part& part, const Cut& cut, Side side) {
    std::vector<int> nodes;
    for (int node = 0; node < part.graph.count(); ++node)
        if (cut.side[node] == side) nodes.push_back(node);
    WeightedGraph graph = subgraph(part.graph.lists(), nodes);
    for (int& node : nodes) node = part.nodes[node];
    return {std::move(graph), std::move(nodes)};
}

class Dissection {
public:
    Dissection(const Lists& graph, const DissectionSettings& settings, Crew& crew)
        : graph_(graph), settings_(settings), crew_(crew), depth_(graph.count, kInLeaf),
          blocks_(graph, depth_, crew) {}

    std::vector<int> order() {
        std::vector<int> ordinary, high, dense;
        for (int node = 0; node < graph_.count; ++node) {
            const int degree = graph_[node].size();
            if (degree > settings_.dense_degree) dense.push_back(node);
            else if (degree > settings_.high_degree) high.push_back(node), depth_[node] = 0;
            else ordinary.push_back(node);
        }
        Subtree tree = dissect({subgraph(graph_, ordinary), std::move(ordinary)}, 1, kInfinity, Random(1));
        add_separator(tree, high, 0);
        std::vector<int> order = std::move(tree.leaves.order);
        order.insert(order.end(), tree.separators.order.begin(), tree.separators.order.end());
        auto sparser = [&](int a, int b) { return graph_[a].size() < graph_[b].size(); };
        std::stable_sort(dense.begin(), dense.end(), sparser);
        order.insert(order.end(), dense.begin(), dense.end());
        return order;
    }

private:
    // `above` is the size of the nearest separator above the part that is not empty.
    Subtree dissect(Part part, int depth, double above, Random random) {
        if (part.graph.count() <= settings_.leaf_size || depth > kMostDepth) return leaf(std::move(part), depth);
        const bool matters = above * above * above > settings_.flops_worth_tries * part.graph.index.size();
        const Cut cut = find_cut(part.graph, matters ? settings_.tries : 1, random, crew_);
        if (!cut.divides()) return leaf(std::move(part), depth);
        std::vector<int> separator;
        for (int node = 0; node < part.graph.count(); ++node)
            if (cut.side[node] == kSeparator) separator.push_back(part.nodes[node]);
        // A separator ends up nearly full, so half of it is taken to be.
        if (const double half = double(separator.size()) / 2; half * half * half / 3 > settings_.flop_limit)
            throw OverLimit();
        for (int node : separator) depth_[node] = depth;
        if (!separator.empty()) above = double(separator.size());

        Part sides[2];
        crew_.each(2, [&](int k) { sides[k] = side_of(part, cut, Side(k)); });
        part = Part();
        const Random streams[] = {random.split(), random.split()};
        Subtree trees[2];
        crew_.each(2, [&](int k) { trees[k] = dissect(std::move(sides[k]), depth + 1, above, streams[k]); });
        Subtree tree = std::move(trees[0]);
        tree.leaves.append(trees[1].leaves);
        tree.separators.append(trees[1].separators);
        tree.most_together = std::max(tree.most_together, trees[1].most_together);
        add_separator(tree, separator, depth);
        return tree;
    }

    Subtree leaf(Part part, int depth) {
        part.graph = WeightedGraph();
        Subtree tree;
        tree.leaves = blocks_.eliminate(part.nodes, depth, {}, {settings_.flop_limit});
        if (tree.leaves.flops > settings_.flop_limit) throw OverLimit();
        tree.separators.cliques = tree.leaves.cliques;
        return tree;
    }

    // The separator goes after those below it, unless a greedy order of them all together needs fewer
    // flops. That is Ashcraft and Liu's multisection, which wins on long, thin graphs.
    void add_separator(Subtree& tree, const std::vector<int>& separator, int depth) {
        if (separator.empty()) return;
        Elimination& nested = tree.separators;
        const double limit = settings_.flop_limit - tree.leaves.flops;
        nested.append(blocks_.eliminate(separator, depth, std::exchange(nested.cliques, {}), {limit}));
        if (nested.flops > limit) throw OverLimit();
        const size_t count = nested.order.size();
        if (count > separator.size() && count > kLeastGrowth * tree.most_together) {
            tree.most_together = count;
            std::vector<int> all = nested.order;
            std::sort(all.begin(), all.end());
            const Limits limits{nested.flops, kFreeWork + settings_.work_per_flop * nested.flops};
            Elimination together = blocks_.eliminate(all, depth, tree.leaves.cliques, limits);
            if (together.flops < nested.flops) nested = std::move(together);
        }
    }

    const Lists graph_;
    const DissectionSettings settings_;
    Crew& crew_;
    std::vector<int> depth_;  // of each node's separator
    BlockOrderer blocks_;
};

}  // namespace

std::optional<std::vector<int>> dissection_order(const Lists& graph, const DissectionSettings& settings,
                                                 Crew& crew) {
    try {
        return Dissection(graph, settings, crew).order();
    } catch (const OverLimit&) {
        return std::nullopt;
    }
}

}  // namespace gpuipm

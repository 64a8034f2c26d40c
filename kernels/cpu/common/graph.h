// A sparse pattern by lists, and the elimination tree of a symmetric one.
#pragma once

#include <stddef.h>
#include <stdint.h>

#include <vector>

namespace gpuipm {

// List i is index[start[i]] to index[start[i + 1] - 1]. The arrays belong to the caller.
struct Lists {
    int count;
    const int* start;
    const int* index;

    struct Range {
        const int *first, *last;
        const int* begin() const { return first; }
        const int* end() const { return last; }
        int size() const { return int(last - first); }
    };
    Range operator[](int i) const { return {index + start[i], index + start[i + 1]}; }
};

inline std::vector<int> inverse_of(const std::vector<int>& order) {
    std::vector<int> position(order.size());
    for (size_t k = 0; k < order.size(); ++k) position[order[k]] = int(k);
    return position;
}

// The nodes of a forest, each subtree in one run that ends at its root. Parents must follow children.
inline std::vector<int> postorder(const std::vector<int>& parent) {
    const int n = int(parent.size());
    std::vector<int> size(n, 1), free_end(n), order(n);
    for (int k = 0; k < n; ++k)
        if (parent[k] >= 0) size[parent[k]] += size[k];
    int roots_end = n;
    for (int k = n - 1; k >= 0; --k) {
        int& end = parent[k] < 0 ? roots_end : free_end[parent[k]];
        order[end - 1] = k;
        free_end[k] = end - 1;
        end -= size[k];
    }
    return order;
}

// The elimination tree of a graph under an order, renumbered in postorder, which changes no fill.
struct EliminationTree {
    std::vector<int> order;   // the graph's node at each position
    std::vector<int> parent;  // by position; -1 at a root
    std::vector<int> count;   // entries in each column of the factor, the diagonal included

    EliminationTree(const Lists& graph, const std::vector<int>& given) {
        const std::vector<int> given_parent = find_parents(graph, given);
        const std::vector<int> post = postorder(given_parent), renumbered = inverse_of(post);
        for (int k : post) {
            order.push_back(given[k]);
            parent.push_back(given_parent[k] < 0 ? -1 : renumbered[given_parent[k]]);
        }
        count_columns(graph);
    }

private:
    // Liu's method, with path compression.
    static std::vector<int> find_parents(const Lists& graph, const std::vector<int>& order) {
        const std::vector<int> position = inverse_of(order);
        std::vector<int> parent(graph.count, -1), top(graph.count, -1);
        for (int k = 0; k < graph.count; ++k)
            for (int node : graph[order[k]])
                for (int i = position[node]; i < k;) {
                    const int above = top[i];
                    top[i] = k;
                    if (above < 0) parent[i] = k;
                    i = above < 0 ? k : above;
                }
        return parent;
    }

    // Gilbert, Ng and Peyton: row i of the factor is a subtree. Add 1 at each of its leaves, take 1 where
    // two successive leaves meet and 1 above i; a column's count is then the sum over its descendants.
    void count_columns(const Lists& graph) {
        const int n = graph.count;
        const std::vector<int> position = inverse_of(order);
        std::vector<int> first(n), merged_into(n), last_leaf(n, -1);
        for (int k = 0; k < n; ++k) first[k] = merged_into[k] = k;
        for (int k = 0; k < n; ++k)
            if (parent[k] >= 0 && first[k] < first[parent[k]]) first[parent[k]] = first[k];
        count.assign(n, 0);
        for (int k = 0; k < n; ++k) {
            if (first[k] == k) ++count[k];
            for (int node : graph[order[k]]) {
                const int row = position[node];
                if (row <= k || last_leaf[row] >= first[k]) continue;
                ++count[k];
                if (int meet = last_leaf[row]; meet >= 0) {
                    while (merged_into[meet] != meet) meet = merged_into[meet] = merged_into[merged_into[meet]];
                    --count[meet];
                }
                last_leaf[row] = k;
            }
            if (parent[k] >= 0) {
                count[parent[k]] += count[k] - 1;
                merged_into[k] = parent[k];
            }
        }
    }
};

}  // namespace gpuipm

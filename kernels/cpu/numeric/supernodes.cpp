#include "numeric/supernodes.h"

#include <algorithm>
#include <numeric>

namespace gpuipm {
namespace {

struct Group {
    int width, below;
    int64_t zeros;
};

// Whether the zeros that a merged supernode would store cost less than keeping its parts apart.
bool worth_merging(const Group& merged, int64_t new_zeros) {
    if (new_zeros == 0) return true;
    const double entries = merged.width * (0.5 * (merged.width + 1) + merged.below);
    const double allowed = merged.width <= 4 ? 0.3 : merged.width <= 16 ? 0.2 : merged.width <= 64 ? 0.1 : 0.03;
    return double(merged.zeros) <= allowed * entries;
}

// For each column, the last column of its relaxed supernode.
std::vector<int> amalgamate(const EliminationTree& tree) {
    const int n = int(tree.parent.size());
    std::vector<int> leader(n), first_child(n, -1), sibling(n, -1), children;
    std::vector<Group> groups(n);
    std::iota(leader.begin(), leader.end(), 0);
    // Exact supernodes first, so that a child is weighed against the whole of its parent.
    for (int k = 0; k < n; ++k) groups[k] = {1, tree.count[k] - 1, 0};
    for (int k = 0; k < n; ++k) {
        const int up = tree.parent[k];
        if (up < 0 || groups[up].width > 1 || tree.count[k] != tree.count[up] + 1) continue;
        leader[k] = up;
        groups[up].width += groups[k].width;
    }
    for (int k = n - 1; k >= 0; --k) {
        leader[k] = leader[leader[k]];
        if (leader[k] != k || tree.parent[k] < 0) continue;
        sibling[k] = first_child[leader[tree.parent[k]]];
        first_child[leader[tree.parent[k]]] = k;
    }
    for (int k = 0; k < n; ++k) {
        children.clear();
        for (int child = first_child[k]; child >= 0; child = sibling[child]) children.push_back(child);
        std::sort(children.begin(), children.end(), [&](int a, int b) {
            return groups[a].below != groups[b].below ? groups[a].below > groups[b].below : a > b;
        });
        for (int child : children) {
            const Group &top = groups[k], &low = groups[child];
            const int missing = top.width + top.below - low.below;
            const int64_t new_zeros = int64_t(low.width) * missing;
            const Group merged{top.width + low.width, top.below, top.zeros + low.zeros + new_zeros};
            if (missing > low.below / 2 + 4 || !worth_merging(merged, new_zeros)) continue;
            groups[k] = merged;
            leader[child] = k;
        }
    }
    for (int k = n - 1; k >= 0; --k) leader[k] = leader[leader[k]];
    return leader;
}

// Wide slices run BLAS faster; several of them let threads share one supernode.
int slice_width(int width) {
    const int slices = (width - 1) / std::clamp(width / 8, 96, kWidestPanel) + 1;
    return ((width - 1) / slices / 8 + 1) * 8;
}

}  // namespace

Supernodes::Supernodes(const Lists& graph, const std::vector<int>& given_order, const bool* negative) {
    const int n = graph.count;
    const EliminationTree tree(graph, given_order);
    const std::vector<int> leader = amalgamate(tree);

    // Number the columns supernode by supernode. Negative pivots go first: that is the stabler order.
    std::vector<int> begin(n + 1, 0);
    for (int k = 0; k < n; ++k) ++begin[leader[k] + 1];
    std::partial_sum(begin.begin(), begin.end(), begin.begin());
    std::vector<int> next(begin);
    order.resize(n);
    for (bool wanted : {true, false})
        for (int k = 0; k < n; ++k)
            if (negative[tree.order[k]] == wanted) order[next[leader[k]]++] = tree.order[k];
    const std::vector<int> position = inverse_of(order);

    // A supernode's rows are its columns' own, and those that its children pass up.
    std::vector<int> seen(n, -1), first_child(n, -1), sibling(n, -1), below, first_slice;
    std::vector<int64_t> below_start(n);
    for (int k = 0; k < n; ++k) {
        if (leader[k] != k) continue;
        const int first = begin[k], end = begin[k + 1];
        below.clear();
        auto add = [&](int row) {
            if (row >= end && seen[row] != k) seen[row] = k, below.push_back(row);
        };
        size_t sorted = 0;
        for (int child = first_child[k]; child >= 0; child = sibling[child]) {
            for (int q = 0; q < tree.count[child] - 1; ++q) add(rows[below_start[child] + q]);
            if (sorted == 0) sorted = below.size();
        }
        for (int j = first; j < end && int(below.size()) < tree.count[k] - 1; ++j)
            for (int node : graph[order[j]]) add(position[node]);
        std::sort(below.begin() + sorted, below.end());

        const int64_t rows_start = int64_t(rows.size());
        for (int j = first; j < end; ++j) rows.push_back(j);
        below_start[k] = int64_t(rows.size());
        const auto middle = below.begin() + sorted;
        std::merge(below.begin(), middle, middle, below.end(), std::back_inserter(rows));
        if (tree.parent[k] >= 0) {
            sibling[k] = first_child[leader[tree.parent[k]]];
            first_child[leader[tree.parent[k]]] = k;
        }

        const int widest = slice_width(end - first);
        for (int j = first; j < end;) {
            const bool is_negative = negative[order[j]];
            int width = 1;
            while (width < widest && j + width < end && negative[order[j + width]] == is_negative) ++width;
            const int height = end - j + int(below.size());
            first_slice.push_back(j == first ? int(panels.size()) : first_slice.back());
            panels.push_back({entries, rows_start + j - first, j, width, height, is_negative ? -1 : 1});
            entries += int64_t(width) * height;
            tallest = std::max(tallest, height);
            j += width;
        }
    }
    list_updates(first_slice);
}

void Supernodes::list_updates(const std::vector<int>& first_slice) {
    const int count = int(panels.size());
    std::vector<int> panel_of(size());
    for (int p = 0; p < count; ++p) std::fill_n(panel_of.begin() + panels[p].first, panels[p].width, p);
    auto each_update = [&](auto visit) {
        for (int p = 0; p < count; ++p) {
            const int* own = rows.data() + panels[p].rows;
            for (int offset = panels[p].width, end = offset; offset < panels[p].height; offset = end) {
                const int target = panel_of[own[offset]], past = panels[target].first + panels[target].width;
                while (end < panels[p].height && own[end] < past) ++end;
                visit(target, Update{p, offset, end - offset});
            }
        }
    };
    parent.assign(count, -1);
    update_start.assign(count + 1, 0);
    each_update([&](int target, Update update) {
        ++update_start[target + 1];
        if (parent[update.source] >= 0) return;
        // A child hangs from the first slice even if it updates only later ones: subtrees then stay in one run.
        parent[update.source] = first_slice[target] > update.source ? first_slice[target] : target;
    });
    std::partial_sum(update_start.begin(), update_start.end(), update_start.begin());
    updates.resize(update_start[count]);
    std::vector<int64_t> next(update_start);
    each_update([&](int target, Update update) { updates[next[target]++] = update; });
}

}  // namespace gpuipm

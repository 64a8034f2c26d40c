// A node's fill is the number of pairs of its neighbours that are not joined. It is counted once, and
// then kept up to date as edges come and nodes go, as Wing and Huang do.
#include "ordering/local_fill.h"

#include <algorithm>
#include <optional>
#include <set>
#include <tuple>

namespace gpuipm {
namespace {

class Elimination {
public:
    Elimination(const Lists& graph, Interrupt& interrupt)
        : interrupt_(interrupt), neighbours_(graph.count), fill_(graph.count), keys_(graph.count),
          marked_by_(graph.count, -1), is_changed_(graph.count, false) {
        for (int a = 0; a < graph.count; ++a) {
            change(a, 0);
            mark_neighbours(a);
            for (int b : graph[a])
                if (b < a) join(a, b);
            interrupt_.poll();
        }
    }

    int eliminate_best() {
        requeue();
        const int pivot = std::get<2>(*queue_.begin());
        queue_.erase(queue_.begin());
        const std::vector<int>& clique = neighbours_[pivot];
        for (size_t i = 0; i < clique.size() && fill_[pivot] > 0; ++i) {
            mark_neighbours(clique[i]);
            for (size_t k = i + 1; k < clique.size(); ++k)
                if (marked_by_[clique[k]] != clique[i]) join(clique[i], clique[k]);
            interrupt_.poll();
        }
        for (int a : clique) {
            std::vector<int>& list = neighbours_[a];
            change(a, int64_t(clique.size()) - int64_t(list.size()));  // its neighbours outside the clique
            *std::find(list.begin(), list.end(), pivot) = list.back();
            list.pop_back();
        }
        is_changed_[pivot] = false;
        neighbours_[pivot] = std::vector<int>();
        interrupt_.poll();
        return pivot;
    }

private:
    using Key = std::tuple<int64_t, int, int>;  // fill, degree, node

    void mark_neighbours(int a) {
        for (int b : neighbours_[a]) marked_by_[b] = a;
    }

    // The neighbours of `a` must be marked.
    void join(int a, int b) {
        int64_t shared = 0;
        for (int c : neighbours_[b])
            if (marked_by_[c] == a) ++shared, change(c, -1);
        change(a, int64_t(neighbours_[a].size()) - shared);
        change(b, int64_t(neighbours_[b].size()) - shared);
        neighbours_[a].push_back(b);
        neighbours_[b].push_back(a);
        marked_by_[b] = a;
    }

    void change(int node, int64_t fill) {
        fill_[node] += fill;
        if (!is_changed_[node]) changed_.push_back(node);
        is_changed_[node] = true;
    }

    void requeue() {
        for (int node : changed_) {
            if (!is_changed_[node]) continue;  // the last pivot
            is_changed_[node] = false;
            if (keys_[node]) queue_.erase(*keys_[node]);
            keys_[node] = queue_.emplace(fill_[node], int(neighbours_[node].size()), node).first;
        }
        changed_.clear();
    }

    Interrupt& interrupt_;
    std::vector<std::vector<int>> neighbours_;
    std::vector<int64_t> fill_;
    std::set<Key> queue_;
    std::vector<std::optional<std::set<Key>::iterator>> keys_;
    std::vector<int> marked_by_, changed_;
    std::vector<char> is_changed_;
};

}  // namespace

std::vector<int> least_fill_order(const Lists& graph, Interrupt& interrupt) {
    Elimination elimination(graph, interrupt);
    std::vector<int> order(graph.count);
    for (int& pivot : order) pivot = elimination.eliminate_best();
    return order;
}

}  // namespace gpuipm

// The degree bound is Amestoy, Davis and Duff's; the fill score is Rothberg and Eisenstat's mean fill.
//
// An eliminated node becomes a clique: the list of the nodes that its elimination joined. A live node
// lists the cliques that hold it, then its remaining plain neighbours. Nodes with equal lists merge.
//
// A node of high degree would be rescanned for each of its neighbours, long before it could be a pivot.
// So it sleeps: it counts in the others' degrees, but its own list is rebuilt only when they catch up.
#include "ordering/greedy.h"

#include <algorithm>
#include <cmath>

namespace gpuipm {
namespace {

// Nodes by a small integer key; the last one in comes out first.
class Buckets {
public:
    Buckets(int nodes, int keys) : head_(keys, -1), links_(nodes) {}

    void insert(int node, int key) {
        key = std::min(key, int(head_.size()) - 1);
        links_[node] = {head_[key], ~key};
        if (head_[key] >= 0) links_[head_[key]].before = node;
        head_[key] = node;
        lowest_ = std::min(lowest_, key);
    }

    void remove(int node) {
        const auto [after, before] = links_[node];
        (before < 0 ? head_[~before] : links_[before].after) = after;
        if (after >= 0) links_[after].before = before;
    }

    int first() {
        while (head_[lowest_] < 0) ++lowest_;
        return head_[lowest_];
    }

private:
    struct Links {
        int after, before;  // at the head of a bucket, `before` is the complement of the key
    };
    std::vector<int> head_;
    std::vector<Links> links_;
    int lowest_ = 0;
};

class QuotientGraph {
public:
    QuotientGraph(const Lists& graph, Score score, int dense_degree)
        : score_(score), nodes_(graph.count), weight_(graph.count, 1), cliques_(graph.count),
          asleep_(graph.count, false), follower_(graph.count, -1), last_follower_(graph.count), seen_(graph.count, 0),
          queue_(graph.count, (score == Score::kFill ? kFillResolution : 1) * graph.count + 1) {
        for (int i = 0; i < graph.count; ++i) {
            last_follower_[i] = i;
            if (graph[i].size() > dense_degree) weight_[i] = 0, dense_.push_back(i);
        }
        std::stable_sort(dense_.begin(), dense_.end(), [&](int a, int b) { return graph[a].size() < graph[b].size(); });
        live_ = graph.count - int(dense_.size());
        const double mean_degree = double(graph.start[graph.count]) / std::max(graph.count, 1);
        waking_degree_ = std::max(kLeastSleepingDegree, int(kSleepingOverMean * mean_degree));
        lists_.reserve(graph.start[graph.count]);
        for (int i = 0; i < graph.count; ++i) {
            if (weight_[i] == 0) continue;
            Node& node = nodes_[i];
            node.start = int(lists_.size());
            for (int j : graph[i])
                if (weight_[j] > 0) lists_.push_back(j);
            node.degree = node.length = int(lists_.size()) - node.start;
            asleep_[i] = node.degree > waking_degree_;
            if (asleep_[i]) sleepers_.push_back(i);
            else queue_.insert(i, key(node.degree, 0, 1));
        }
    }

    std::optional<std::vector<int>> order(double flop_limit, Interrupt& interrupt) {
        double flops = 0;
        while (live_ > 0) {
            const bool only_sleepers = live_ == int(sleepers_.size());
            if (only_sleepers || (!sleepers_.empty() && nodes_[queue_.first()].degree > waking_degree_)) wake();
            const int pivot = queue_.first();
            queue_.remove(pivot);
            const int live_before = live_;
            form_clique(pivot);
            measure_overlaps();
            update_members(pivot);
            merge_twins();
            requeue_members(pivot);
            pivots_.push_back(pivot);
            const double below = cliques_[pivot].weight, top = below + live_before - live_;
            flops += (top * top * top - below * below * below) / 3;
            if (flops + below * below * below / 3 > flop_limit) return std::nullopt;
            if (below > 64 || pivots_.size() % 256 == 0) interrupt.poll();
        }
        std::vector<int> result;
        for (int pivot : pivots_)
            for (int i = pivot; i >= 0; i = follower_[i]) result.push_back(i);
        result.insert(result.end(), dense_.begin(), dense_.end());
        return result;
    }

private:
    static constexpr int kFillResolution = 8;
    static constexpr int kLeastSleepingDegree = 100;
    static constexpr double kSleepingOverMean = 3;
    static constexpr int kAbsorbed = -1;

    struct Node {
        int start = 0, length = 0, cliques = 0, degree = 0;
    };
    struct Clique {
        int64_t start = 0;
        int length = 0, weight = 0;
        int sleepers = 0;  // they start its list
        int outside = 0;   // its weight outside the newest clique, if `measured` is the current step
        int measured = 0;  // a step, or kAbsorbed
    };
    struct Candidate {
        unsigned hash;
        int node, next;
    };

    int key(int degree, int in_clique, int weight) const {
        if (score_ == Score::kDegree) return degree;
        // Dividing by the whole weight favours large merged nodes so much that fronts can run away.
        const double d = degree, c = in_clique, w = weight, fill = d * (d - 1) - c * (c - 1);
        return int(kFillResolution * std::sqrt(weight == 1 ? fill : fill / std::sqrt(w * std::sqrt(w))));
    }

    void follow(int leader, int node) {
        follower_[last_follower_[leader]] = node;
        last_follower_[leader] = last_follower_[node];
        weight_[node] = 0;
    }

    void absorb(Clique& clique) {
        clique.measured = kAbsorbed;
        garbage_ += clique.length;
    }

    // While a clique is being formed, its members' weights are negated.
    void form_clique(int pivot) {
        ++step_;
        live_ -= weight_[pivot];
        weight_[pivot] = 0;
        members_.clear();
        sleeping_members_.clear();
        clique_weight_ = 0;
        auto join = [&](int i) {
            if (weight_[i] <= 0) return;
            clique_weight_ += weight_[i];
            weight_[i] = -weight_[i];
            if (asleep_[i]) return sleeping_members_.push_back(i);
            members_.push_back(i);
            queue_.remove(i);
        };
        const Node& node = nodes_[pivot];
        const int* list = lists_.data() + node.start;
        for (int k = 0; k < node.cliques; ++k) {
            Clique& clique = cliques_[list[k]];
            if (clique.measured == kAbsorbed) continue;
            for (int q = 0; q < clique.length; ++q) join(clique_lists_[clique.start + q]);
            absorb(clique);
        }
        for (int k = node.cliques; k < node.length; ++k) join(list[k]);
    }

    void measure_overlaps() {
        const int step = step_;
        for (int i : members_) {
            const int *list = lists_.data() + nodes_[i].start, count = nodes_[i].cliques, negated = weight_[i];
            for (int k = 0; k < count; ++k) {
                Clique& clique = cliques_[list[k]];
                if (clique.measured == kAbsorbed) continue;
                if (clique.measured != step) {
                    clique.measured = step;
                    clique.outside = clique.weight - shared_sleepers(clique);
                }
                clique.outside += negated;
            }
        }
    }

    int shared_sleepers(const Clique& clique) const {
        if (sleeping_members_.empty()) return 0;
        int count = 0;
        for (int q = 0; q < clique.sleepers; ++q) count += weight_[clique_lists_[clique.start + q]] < 0;
        return count;
    }

    // Prunes each member's list, adds the new clique to it, and bounds its degree outside that clique.
    void update_members(int pivot) {
        candidates_.clear();
        for (int i : members_) {
            Node& node = nodes_[i];
            int* list = lists_.data() + node.start;
            int kept = 0;
            int64_t outside = 0;
            unsigned hash = 0;
            for (int k = 0, count = node.cliques; k < count; ++k) {
                Clique& clique = cliques_[list[k]];
                if (clique.measured == kAbsorbed) continue;
                if (clique.outside == 0) {
                    absorb(clique);
                    continue;
                }
                outside += clique.outside;
                hash += unsigned(list[kept++] = list[k]);
            }
            const int cliques = kept;
            for (int k = node.cliques, count = node.length; k < count; ++k) {
                const int j = list[k], weight = weight_[j];
                const bool stays = weight > 0;
                list[kept] = j;
                kept += stays;
                outside += stays ? weight : 0;
                hash += stays ? unsigned(j) : 0;
            }
            if (kept == 0) {  // nothing outside the clique: it goes with the pivot, for no more fill
                live_ += weight_[i];
                clique_weight_ += weight_[i];
                follow(pivot, i);
                continue;
            }
            // The pivot, or a clique that it absorbed, has left this list, so there is room.
            list[kept] = list[cliques];
            list[cliques] = list[0];
            list[0] = pivot;
            node = {node.start, kept + 1, cliques + 1, int(std::min<int64_t>(node.degree, outside))};
            candidates_.push_back({hash, i, -1});
        }
    }

    bool same_lists(const Node& a, const Node& b) {
        if (a.length != b.length || a.cliques != b.cliques) return false;
        ++stamp_;
        for (int k = 0; k < a.length; ++k) seen_[lists_[a.start + k]] = stamp_;
        for (int k = 0; k < b.length; ++k)
            if (seen_[lists_[b.start + k]] != stamp_) return false;
        return true;
    }

    void merge_twins() {
        size_t slots = 2;
        while (slots < 2 * candidates_.size()) slots *= 2;
        table_.assign(slots, -1);
        for (int c = int(candidates_.size()) - 1; c >= 0; --c) {
            Candidate& candidate = candidates_[c];
            int& head = table_[candidate.hash & (slots - 1)];
            int twin = head;
            while (twin >= 0 && !(candidates_[twin].hash == candidate.hash &&
                                  same_lists(nodes_[candidates_[twin].node], nodes_[candidate.node])))
                twin = candidates_[twin].next;
            if (twin < 0) {
                candidate.next = head;
                head = c;
            } else {
                weight_[candidates_[twin].node] += weight_[candidate.node];
                follow(candidates_[twin].node, candidate.node);
            }
        }
    }

    void requeue_members(int pivot) {
        if (garbage_ > int64_t(nodes_.size() + clique_lists_.size() / 2)) collect_garbage();
        Clique& clique = cliques_[pivot];
        clique.start = int64_t(clique_lists_.size());
        clique.sleepers = int(sleeping_members_.size());
        for (int i : sleeping_members_) weight_[i] = 1, clique_lists_.push_back(i);
        for (int i : members_) {
            const int weight = weight_[i] = -weight_[i];
            if (weight == 0) continue;
            nodes_[i].degree = std::min(nodes_[i].degree + clique_weight_, live_) - weight;
            queue_.insert(i, key(nodes_[i].degree, clique_weight_ - weight, weight));
            clique_lists_.push_back(i);
        }
        clique.length = int(int64_t(clique_lists_.size()) - clique.start);
        clique.weight = clique_weight_;
    }

    // Each clique that holds a sleeper has taken the place of one of its neighbours, so its list has room.
    void wake() {
        std::vector<std::pair<int, int>> plain;  // a sleeper, and a neighbour that still lists it
        for (int i = 0; i < int(nodes_.size()); ++i) {
            if (weight_[i] == 0) continue;
            for (int k = nodes_[i].cliques; k < nodes_[i].length; ++k)
                if (const int j = lists_[nodes_[i].start + k]; asleep_[j]) plain.emplace_back(j, i);
        }
        for (int i : sleepers_) nodes_[i].length = 0;
        auto append = [&](int i, int entry) { lists_[nodes_[i].start + nodes_[i].length++] = entry; };
        for (int pivot : pivots_) {
            Clique& clique = cliques_[pivot];
            if (clique.measured == kAbsorbed) continue;
            for (int q = 0; q < clique.sleepers; ++q) append(clique_lists_[clique.start + q], pivot);
            clique.sleepers = 0;
        }
        for (int i : sleepers_) nodes_[i].cliques = nodes_[i].length;
        for (auto [i, neighbour] : plain) append(i, neighbour);
        for (int i : sleepers_) {
            asleep_[i] = false;
            requeue_exactly(i);
        }
        sleepers_.clear();
    }

    void requeue_exactly(int i) {
        Node& node = nodes_[i];
        int largest_clique = 1;
        node.degree = 0;
        seen_[i] = ++stamp_;
        auto count = [&](int j) {
            node.degree += seen_[j] == stamp_ ? 0 : weight_[j];
            seen_[j] = stamp_;
        };
        for (int k = 0; k < node.cliques; ++k) {
            const Clique& clique = cliques_[lists_[node.start + k]];
            largest_clique = std::max(largest_clique, clique.weight);
            for (int q = 0; q < clique.length; ++q) count(clique_lists_[clique.start + q]);
        }
        for (int k = node.cliques; k < node.length; ++k) count(lists_[node.start + k]);
        queue_.insert(i, key(node.degree, largest_clique - 1, 1));
    }

    void collect_garbage() {
        int64_t end = 0;
        for (int pivot : pivots_) {
            Clique& clique = cliques_[pivot];
            if (clique.measured == kAbsorbed) continue;
            for (int q = 0; q < clique.length; ++q) clique_lists_[end + q] = clique_lists_[clique.start + q];
            clique.start = end;
            end += clique.length;
        }
        clique_lists_.resize(end);
        garbage_ = 0;
    }

    Score score_;
    std::vector<Node> nodes_;
    std::vector<int> weight_;  // how many nodes each stands for; 0 once eliminated, merged or set aside
    std::vector<Clique> cliques_;
    std::vector<char> asleep_;
    std::vector<int> follower_, last_follower_;  // chains of the nodes that are eliminated together
    std::vector<int64_t> seen_;
    Buckets queue_;
    std::vector<int> lists_, clique_lists_, dense_, pivots_, members_, table_;
    std::vector<int> sleepers_, sleeping_members_;
    std::vector<Candidate> candidates_;
    int live_ = 0, step_ = 0, clique_weight_ = 0, waking_degree_ = 0;
    int64_t stamp_ = 0, garbage_ = 0;
};

}  // namespace

std::optional<std::vector<int>> greedy_order(const Lists& graph, Score score, int dense_degree,
                                             double flop_limit, Interrupt& interrupt) {
    return QuotientGraph(graph, score, dense_degree).order(flop_limit, interrupt);
}

}  // namespace gpuipm

#include "flows/residual.h"

#include <algorithm>
#include <limits>
#include <numeric>
#include <queue>

namespace gpuipm::flows {

namespace {
constexpr Cost kFar = std::numeric_limits<Cost>::max();
constexpr int kUnseen = -1;
}  // namespace

Residual::Residual(const Arcs& arcs)
    : first_(arcs.nodes + 2, 0), forward_(arcs.count), links_(2 * size_t(arcs.count)),
      capacity_(arcs.capacity, arcs.capacity + arcs.count), surplus_(arcs.nodes), potential_(arcs.nodes),
      distance_(arcs.nodes, kFar), level_(arcs.nodes, kUnseen), next_link_(arcs.nodes) {
    for (int a = 0; a < arcs.count; ++a) ++first_[arcs.tail[a] + 2], ++first_[arcs.head[a] + 2];
    std::partial_sum(first_.begin(), first_.end(), first_.begin());
    for (int a = 0; a < arcs.count; ++a) {
        const int out = forward_[a] = first_[arcs.tail[a] + 1]++, back = first_[arcs.head[a] + 1]++;
        links_[out] = {arcs.head[a], back, arcs.cost[a], 0};
        links_[back] = {arcs.tail[a], out, -arcs.cost[a], 0};
    }
}

void Residual::start(const double* flow, const double* surplus, const Cost* potential, bool with_costs) {
    with_costs_ = with_costs;
    std::copy_n(potential, nodes(), potential_.begin());
    std::copy_n(surplus, nodes(), surplus_.begin());
    for (int a = 0; a < arcs(); ++a) {
        Link &out = links_[forward_[a]], &back = links_[out.twin];
        const Cost reduced = with_costs ? reduced_cost(back.to, out) : 0;
        back.room = reduced == 0 ? flow[a] : reduced > 0 ? 0 : capacity_[a];
        out.room = capacity_[a] - back.room;
        surplus_[back.to] -= back.room - flow[a];
        surplus_[out.to] += back.room - flow[a];
    }
}

Outcome Residual::route(double negligible, double work, Interrupt& interrupt) {
    negligible_ = negligible, scanned_ = 0;
    sources_.resize(nodes());
    std::iota(sources_.begin(), sources_.end(), 0);
    lacking_ = int(std::count_if(sources_.begin(), sources_.end(), [&](int v) { return lacks(v); }));
    for (;;) {
        auto is_spent = [&](int v) { return surplus_[v] <= negligible_; };
        sources_.erase(std::remove_if(sources_.begin(), sources_.end(), is_spent), sources_.end());
        if (sources_.empty() || lacking_ == 0) return Outcome::balanced;
        if (scanned_ > work) return Outcome::out_of_work;
        interrupt.poll();
        if (find_levels())
            for (const int source : sources_) push_from(source);
        else if (!with_costs_ || !move_potentials()) return Outcome::blocked;
    }
}

// Dijkstra's search from all sources, until it has met every node that lacks flow. False if it meets none.
bool Residual::move_potentials() {
    using Entry = std::pair<Cost, int>;
    std::priority_queue<Entry, std::vector<Entry>, std::greater<>> farther;
    std::vector<int> nearest = sources_, settled;  // most links that are used cost nothing, and skip the heap
    for (const int source : sources_) distance_[source] = 0;
    Cost radius = 0, last_met = 0;
    int met = 0;
    while (met < lacking_ && !(nearest.empty() && farther.empty())) {
        if (nearest.empty()) {
            const auto [distance, v] = farther.top();
            farther.pop();
            if (distance != distance_[v]) continue;
            radius = distance;
            nearest.push_back(v);
        }
        const int v = nearest.back();
        nearest.pop_back();
        settled.push_back(v);
        if (lacks(v)) ++met, last_met = radius;
        scanned_ += 2 * (first_[v + 1] - first_[v]);
        for (int q = first_[v]; q < first_[v + 1]; ++q) {
            const Link& link = links_[q];
            if (link.room <= 0) continue;
            const Cost distance = radius + reduced_cost(v, link);
            if (distance >= distance_[link.to]) continue;
            distance_[link.to] = distance;
            if (distance == radius) nearest.push_back(link.to);
            else farther.emplace(distance, link.to);
        }
    }
    for (const int v : settled) potential_[v] += std::max<Cost>(last_met - distance_[v], 0);
    std::fill(distance_.begin(), distance_.end(), kFar);
    scanned_ += nodes() / 8;
    if (met == 0) {
        seen_ = std::move(settled);
        for (const int v : seen_) level_[v] = 0;
    }
    return met > 0;
}

// Breadth first from all sources over the open links, as in Dinic's method. False if it meets no lack.
bool Residual::find_levels() {
    for (const int v : seen_) level_[v] = kUnseen;
    seen_ = sources_;
    for (const int v : seen_) level_[v] = 0, next_link_[v] = first_[v];
    int met = 0;
    for (size_t k = 0; k < seen_.size() && met < lacking_; ++k) {
        const int v = seen_[k];
        scanned_ += 2 * (first_[v + 1] - first_[v]);
        for (int q = first_[v]; q < first_[v + 1]; ++q) {
            const int to = links_[q].to;
            if (!is_open(v, links_[q]) || level_[to] != kUnseen) continue;
            level_[to] = level_[v] + 1, next_link_[to] = first_[to];
            seen_.push_back(to);
            met += lacks(to);
        }
    }
    return met > 0;
}

// Sends the source's surplus up the levels, path by path, until it is spent or every path is full.
void Residual::push_from(int source) {
    path_.clear();
    for (int v = source; surplus_[source] > negligible_;) {
        if (lacks(v)) {
            double amount = std::min(surplus_[source], -surplus_[v]);
            for (const int q : path_) amount = std::min(amount, links_[q].room);
            for (const int q : path_) links_[q].room -= amount, links_[links_[q].twin].room += amount;
            surplus_[source] -= amount, surplus_[v] += amount;
            lacking_ -= !lacks(v);
            scanned_ += double(path_.size());
            auto is_full = [&](int q) { return links_[q].room <= 0; };
            path_.erase(std::find_if(path_.begin(), path_.end(), is_full), path_.end());
        } else {
            int& q = next_link_[v];
            while (q < first_[v + 1] && !(is_open(v, links_[q]) && level_[links_[q].to] == level_[v] + 1)) ++q;
            if (q < first_[v + 1]) path_.push_back(q);
            else if (path_.empty()) return;
            else {
                level_[v] = kUnseen;  // a dead end
                path_.pop_back();
            }
        }
        v = path_.empty() ? source : links_[path_.back()].to;
    }
}

std::vector<double> Residual::flow() const {
    std::vector<double> result(arcs());
    for (int a = 0; a < arcs(); ++a) {
        const Link& out = links_[forward_[a]];
        result[a] = out.room <= 0 ? capacity_[a] : std::min(links_[out.twin].room, capacity_[a]);
    }
    return result;
}

std::vector<uint8_t> Residual::reached() const {
    std::vector<uint8_t> result(nodes(), 0);
    for (const int v : seen_) result[v] = 1;
    return result;
}

}  // namespace gpuipm::flows

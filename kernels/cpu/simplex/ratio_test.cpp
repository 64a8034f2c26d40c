#include "ratio_test.h"

namespace gpuipm::simplex {
namespace {

constexpr double kPivotShare = 0.1;  // a long step is not worth a pivot below this share of a shorter one's

}  // namespace

void RatioTest::primal(const Packed& column, double sign, double limit) {
    const Tableau& t = tableau_;
    breakpoints_.clear();
    limit_ = limit;
    for (const Entry& entry : column) {
        const double rate = std::abs(entry.value);
        if (rate < smallest_pivot_) continue;
        const int j = t.basic()[entry.index];
        const double slack = sign * entry.value > 0 ? t.x[j] - t.lower[j] : t.upper[j] - t.x[j];
        if (slack < limit * rate) breakpoints_.push_back({j, entry.value, slack, t.primal_tolerance[j]});
    }
}

void RatioTest::dual(const Packed& row, double sign, double limit) {
    const Tableau& t = tableau_;
    breakpoints_.clear();
    limit_ = limit;
    for (const Entry& entry : row) {
        const int j = entry.index;
        const double rate = std::abs(entry.value);
        const bool falls = sign * entry.value > 0;
        if (rate < smallest_pivot_ || !(falls ? t.can_rise(j) : t.can_fall(j))) continue;
        const double slack = falls ? t.z[j] : -t.z[j];
        if (slack < limit * rate) breakpoints_.push_back({j, entry.value, slack, t.dual_tolerance[j]});
    }
}

double RatioTest::exact_step() const {
    double step = limit_;
    for (const Breakpoint& point : breakpoints_) step = std::min(step, point.step());
    return step;
}

const Breakpoint* RatioTest::choose() const {
    double reach = kInfinity;
    for (const Breakpoint& point : breakpoints_) reach = std::min(reach, point.relaxed_step());
    if (reach >= limit_) return nullptr;
    const Breakpoint* best = nullptr;
    for (const Breakpoint& point : breakpoints_)
        if ((!best || point.rate() > best->rate()) && point.step() <= reach) best = &point;
    return best;
}

const Breakpoint* RatioTest::choose_with_flips(double infeasibility, std::vector<int>& flips) {
    double wall = kInfinity;
    for (const Breakpoint& point : breakpoints_)
        if (point.rate() * range(point.variable) >= infeasibility)
            wall = std::min(wall, point.relaxed_step());
    const auto first = breakpoints_.begin();
    const auto last =
        std::partition(first, breakpoints_.end(), [&](const Breakpoint& p) { return p.step() <= wall; });
    std::sort(first, last, [](const Breakpoint& a, const Breakpoint& b) { return a.step() < b.step(); });

    // Each group is what one Harris test would choose from, once the groups before it have flipped.
    auto chosen = last, chosen_group = first;
    double largest = 0.0;
    for (auto next = first; next != last && infeasibility > 0;) {
        const auto group = next;
        auto best = next;
        for (double reach = kInfinity; next != last && next->step() <= reach; ++next) {
            reach = std::min(reach, next->relaxed_step());
            infeasibility -= next->rate() * range(next->variable);
            if (next->rate() > best->rate()) best = next;
        }
        largest = std::max(largest, best->rate());
        if (best->rate() >= std::min(1.0, kPivotShare * largest)) chosen = best, chosen_group = group;
    }
    flips.clear();
    if (infeasibility > 0) return nullptr;
    for (auto passed = first; passed != chosen_group; ++passed) flips.push_back(passed->variable);
    return &*chosen;
}

}  // namespace gpuipm::simplex

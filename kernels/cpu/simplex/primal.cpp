// The primal simplex method with bounds and Devex pricing.
#include "simplex_loop.h"

namespace gpuipm::simplex {
namespace {

constexpr double kHeaviestWeight = 1e8;  // Devex weights only grow; past this they start again

class Primal {
public:
    Primal(Tableau& tableau, const SimplexLimits& limits)
        : t_(tableau), test_(tableau, limits.smallest_pivot), trusted_pivot_(limits.trusted_pivot),
          shortlist_(tableau.variable_count()), weights_(tableau.variable_count(), 1.0) {}

    int priced = kNone;

    void restart() {
        t_.compute_primal();
        t_.compute_dual();
        for (int j : t_.basic()) {
            if (t_.x[j] < t_.lower[j] - t_.primal_tolerance[j]) t_.lower[j] = t_.x[j];
            if (t_.x[j] > t_.upper[j] + t_.primal_tolerance[j]) t_.upper[j] = t_.x[j];
        }
        t_.note_room();
        for (int j = 0; j < t_.variable_count(); ++j)
            if (improves(j)) shortlist_.add(j);
    }

    Step step() {
        priced = shortlist_.best([&](int j) { return improves(j) ? t_.z[j] * t_.z[j] / weights_[j] : 0.0; });
        const int q = priced;
        if (q == kNone) return Step::kOptimal;
        const double sign = t_.z[q] < 0 ? 1.0 : -1.0, far_bound = sign > 0 ? t_.upper[q] : t_.lower[q];
        const Packed& column = t_.column(q);
        test_.primal(column, sign, std::abs(far_bound - t_.x[q]));
        if (const Breakpoint* block = test_.choose()) return pivot(q, sign, column, *block);
        if (std::isinf(far_bound)) return Step::kRay;
        for (const Entry& entry : column)
            t_.x[t_.basic()[entry.index]] -= (far_bound - t_.x[q]) * entry.value;
        t_.x[q] = far_bound;
        t_.note_room(q);
        return Step::kProgress;
    }

private:
    bool improves(int j) const {
        return std::abs(t_.z[j]) > t_.dual_tolerance[j] && (t_.z[j] < 0 ? t_.can_rise(j) : t_.can_fall(j));
    }

    Step pivot(int q, double sign, const Packed& column, const Breakpoint& block) {
        const int leaving = block.variable, position = t_.position_of(leaving);
        if (block.rate() < trusted_pivot_) return Step::kSmallPivot;
        const Packed& row = t_.price(t_.inverse_row(position));
        if (!t_.exchange(position, q, block.pivot)) return Step::kInaccurate;

        const double move = sign * block.step();
        for (const Entry& entry : column)
            if (entry.index != position) t_.x[t_.basic()[entry.index]] -= move * entry.value;
        t_.x[q] += move;
        double& bound = sign * block.pivot > 0 ? t_.lower[leaving] : t_.upper[leaving];
        if (block.slack < 0) bound = t_.x[leaving];
        t_.x[leaving] = bound;
        t_.note_room(leaving);
        update_prices(q, leaving, row, block.pivot);
        return block.degenerate() ? Step::kDegenerate : Step::kProgress;
    }

    void update_prices(int q, int leaving, const Packed& row, double pivot) {
        const double move = t_.z[q] / pivot, weight = weights_[q] / (pivot * pivot);
        for (const Entry& entry : row) {
            const int j = entry.index;
            t_.z[j] -= move * entry.value;
            weights_[j] = std::max(weights_[j], weight * entry.value * entry.value);
            if (improves(j)) shortlist_.add(j);
        }
        t_.z[q] = 0.0;
        t_.z[leaving] = -move;
        weights_[leaving] = std::max(weight, 1.0);
        if (weight > kHeaviestWeight) std::fill(weights_.begin(), weights_.end(), 1.0);
    }

    Tableau& t_;
    RatioTest test_;
    double trusted_pivot_;
    Shortlist shortlist_;
    std::vector<double> weights_;
};

}  // namespace

Outcome primal_simplex(Tableau& tableau, const SimplexLimits& limits, const Poll& poll) {
    return iterate(tableau, Primal(tableau, limits), limits, poll);
}

}  // namespace gpuipm::simplex

// The dual simplex method with bound flipping and steepest-edge pricing.
#include "simplex_loop.h"

namespace gpuipm::simplex {
namespace {

constexpr double kLightestWeight = 1e-4;
constexpr double kWeightError = 4.0;  // a row whose weight was this much too low is priced again
constexpr int kMostRepricings = 8;

class Dual {
public:
    Dual(Tableau& tableau, const SimplexLimits& limits)
        : t_(tableau), test_(tableau, limits.smallest_pivot), trusted_pivot_(limits.trusted_pivot),
          shortlist_(tableau.row_count()), weights_(tableau.row_count(), 1.0),
          by_position_(tableau.row_count(), 0.0) {}

    int priced = kNone;

    void restart() {
        t_.compute_dual();
        t_.note_room();
        for (int j = 0; j < t_.variable_count(); ++j)
            if (std::abs(t_.z[j]) > t_.dual_tolerance[j] && (t_.z[j] < 0 ? t_.can_rise(j) : t_.can_fall(j)))
                shift_cost_away(j);
        t_.compute_primal();
        for (int p = 0; p < t_.row_count(); ++p)
            if (excess(p) != 0.0) shortlist_.add(p);
    }

    Step step() {
        const Packed* inverse_row = nullptr;
        const int position = choose_leaving(inverse_row);
        if (position == kNone) return Step::kOptimal;
        const int leaving = priced = t_.basic()[position];
        const double sign = excess(position) > 0 ? 1.0 : -1.0;
        const Packed& row = t_.price(*inverse_row);
        test_.dual(row, sign, kInfinity);
        const Breakpoint* block =
            test_.choose_with_flips(std::abs(excess(position)) - t_.primal_tolerance[leaving], flips_);
        if (!block) return Step::kRay;
        if (block->rate() < trusted_pivot_) return Step::kSmallPivot;

        const int q = block->variable;
        flip_bounds();
        const Packed& column = t_.column(q);
        const Packed& products = t_.solve(*inverse_row);
        if (!t_.exchange(position, q, block->pivot)) return Step::kInaccurate;
        update_weights(position, column, products, block->pivot);
        update_primal(position, leaving, sign > 0 ? t_.upper[leaving] : t_.lower[leaving], column, block->pivot);
        if (block->slack < 0) shift_cost_away(q);
        const double move = sign * block->step();
        for (const Entry& entry : row) t_.z[entry.index] -= move * entry.value;
        t_.z[q] = 0.0;
        t_.z[leaving] = -move;
        return block->degenerate() ? Step::kDegenerate : Step::kProgress;
    }

private:
    // How far a basic variable is above its upper bound, or (negative) below its lower one.
    double excess(int position) const {
        const int j = t_.basic()[position];
        const double amount = t_.x[j] - std::min(std::max(t_.x[j], t_.lower[j]), t_.upper[j]);
        return std::abs(amount) > t_.primal_tolerance[j] ? amount : 0.0;
    }

    void shift_cost_away(int j) { t_.cost[j] -= std::exchange(t_.z[j], 0.0); }

    // The weights are the squared norms of B^-1's rows. They start as guesses, and each row looked at is put right.
    int choose_leaving(const Packed*& inverse_row) {
        for (int attempt = 0;; ++attempt) {
            const int position = shortlist_.best([&](int p) { return excess(p) * excess(p) / weights_[p]; });
            if (position == kNone) return kNone;
            inverse_row = &t_.inverse_row(position);
            double weight = 0.0;
            for (const Entry& entry : *inverse_row) weight += entry.value * entry.value;
            const double guess = std::exchange(weights_[position], weight);
            if (weight <= kWeightError * guess || attempt == kMostRepricings) return position;
        }
    }

    void move_basics(const Packed& direction, double amount, int except) {
        for (const Entry& entry : direction) {
            if (entry.index == except) continue;
            t_.x[t_.basic()[entry.index]] -= amount * entry.value;
            if (excess(entry.index) != 0.0) shortlist_.add(entry.index);
        }
    }

    void flip_bounds() {
        if (flips_.empty()) return;
        flipped_columns_.clear();
        for (int j : flips_) {
            const double target = t_.can_rise(j) ? t_.upper[j] : t_.lower[j];
            const double move = target - std::exchange(t_.x[j], target);
            t_.note_room(j);
            for (const Entry& entry : t_.matrix_column(j))
                flipped_columns_.push_back({entry.index, move * entry.value});
        }
        move_basics(t_.solve(flipped_columns_), 1.0, kNone);
    }

    void update_primal(int position, int leaving, double bound, const Packed& column, double pivot) {
        const double move = (t_.x[leaving] - bound) / pivot;
        move_basics(column, move, position);
        t_.x[t_.basic()[position]] += move;
        t_.x[leaving] = bound;
        t_.note_room(leaving);
    }

    // Row p of B^-1 loses column[p] / pivot times the leaving row; `products` has its product with that row.
    void update_weights(int position, const Packed& column, const Packed& products, double pivot) {
        const double leaving_weight = weights_[position];
        for (const Entry& entry : products) by_position_[entry.index] = entry.value;
        for (const Entry& entry : column) {
            const double ratio = entry.value / pivot;
            double& weight = weights_[entry.index];
            weight = std::max(weight + ratio * (ratio * leaving_weight - 2.0 * by_position_[entry.index]),
                              kLightestWeight);
        }
        for (const Entry& entry : products) by_position_[entry.index] = 0.0;
        weights_[position] = std::max(leaving_weight / (pivot * pivot), kLightestWeight);
    }

    Tableau& t_;
    RatioTest test_;
    double trusted_pivot_;
    Shortlist shortlist_;
    std::vector<double> weights_, by_position_;
    std::vector<int> flips_;
    Packed flipped_columns_;
};

}  // namespace

Outcome dual_simplex(Tableau& tableau, const SimplexLimits& limits, const Poll& poll) {
    return iterate(tableau, Dual(tableau, limits), limits, poll);
}

}  // namespace gpuipm::simplex

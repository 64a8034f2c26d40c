// What the primal and the dual simplex method share.
#pragma once

#include "pivoting.h"

namespace gpuipm::simplex {

constexpr double kDoubtfulPivot = 1e-6;  // a smaller one is taken only from fresh factors

// The indices that may be infeasible, so that pricing need not scan them all.
class Shortlist {
public:
    explicit Shortlist(int size) : listed_(size, false) {}

    void add(int k) {
        if (!std::exchange(listed_[k], true)) members_.push_back(k);
    }

    // The member with the highest score, or kNone. Those that score 0 leave the list.
    template <class Score>
    int best(Score score) {
        int best = kNone;
        double highest = 0.0;
        std::size_t kept = 0;
        for (int k : members_) {
            const double value = score(k);
            if (value > 0.0) members_[kept++] = k;
            else listed_[k] = false;
            if (value > highest) best = k, highest = value;
        }
        members_.resize(kept);
        return best;
    }

private:
    std::vector<int> members_;
    std::vector<char> listed_;
};

enum class Step { kProgress, kDegenerate, kDoubtful, kOptimal, kRay };

// A Method has restart(), which computes x and z anew and makes them feasible; step(); and ray_variable.
// Only values computed anew are trusted to end the loop.
template <class Method>
Outcome iterate(Tableau& tableau, Method method, const SimplexLimits& limits, const Poll& poll) {
    bool stale = true, doubtful = false;
    for (int steps = 0, degenerate = 0; steps < limits.steps; ++steps) {
        if (degenerate >= limits.degenerate_steps) return {Stop::kStalled};
        poll();
        if (tableau.needs_factoring() || doubtful) tableau.factor(poll), stale = true;
        const bool restarted = std::exchange(stale, false);
        if (restarted) method.restart();
        const Step step = method.step();
        if (step == Step::kOptimal && restarted) return {Stop::kOptimal};
        if (step == Step::kRay && restarted && tableau.freshly_factored()) return {Stop::kRay, method.ray_variable};
        stale = step == Step::kOptimal;
        doubtful = step == Step::kDoubtful || step == Step::kRay;
        degenerate = step == Step::kProgress ? 0 : degenerate + 1;
    }
    return {Stop::kStepLimit};
}

}  // namespace gpuipm::simplex

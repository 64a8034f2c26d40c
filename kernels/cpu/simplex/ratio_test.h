// How far a primal or a dual step can go, and what stops it.
#pragma once

#include "tableau.h"

namespace gpuipm::simplex {

// A basic x that nears a bound, or a nonbasic z that nears the wrong sign, as the step grows.
struct Breakpoint {
    int variable;
    double pivot;      // its entry in the tableau
    double slack;      // negative if it has passed already
    double tolerance;  // how far it may pass

    double rate() const { return std::abs(pivot); }
    bool degenerate() const { return slack <= tolerance; }
    double step() const { return std::max(slack, 0.0) / rate(); }
    double relaxed_step() const { return std::max(slack + tolerance, 0.0) / rate(); }
};

class RatioTest {
public:
    // Tableau entries below `smallest_pivot` stop nothing.
    RatioTest(const Tableau& tableau, double smallest_pivot) : tableau_(tableau), smallest_pivot_(smallest_pivot) {}

    // Each begins a test. The step t >= 0 is at most `limit`.
    void primal(const Packed& column, double sign, double limit);  // x_B -= t sign column
    void dual(const Packed& row, double sign, double limit);       // z_N -= t sign row

    // The longest step that breaks nothing.
    double exact_step() const;

    // Harris's choice: the largest pivot among the steps that pass nothing by more than its tolerance.
    // Null if the step can go to its limit.
    const Breakpoint* choose() const;

    // The long-step dual test. It passes variables that can flip to their other bound, for as long as the
    // primal `infeasibility` lasts, and lists them in `flips`. Null if flipping all would not use it up.
    const Breakpoint* choose_with_flips(double infeasibility, std::vector<int>& flips);

private:
    // What a flip moves. A variable between its bounds does not flip.
    double range(int j) const {
        return tableau_.can_rise(j) && tableau_.can_fall(j) ? kInfinity : tableau_.upper[j] - tableau_.lower[j];
    }

    const Tableau& tableau_;
    double smallest_pivot_, limit_ = 0.0;
    std::vector<Breakpoint> breakpoints_;
};

}  // namespace gpuipm::simplex

// The passes of the primal-dual hybrid gradient method, in the form that passes.h describes.
//
// The model is min c'x with bounds on x and on A x. A missing bound is stored as a number beyond kNoBound.
// Each column and row has its own step, which is its `scale` times the primal or the dual step. Lengths are
// measured in the norm that those scales define.
#pragma once

#include "passes.h"

namespace passes {

constexpr double kNoBound = 1e149;

// The slots of `schedule`. The weights of Halpern's iteration follow them, one for each step of a block.
constexpr Index kPrimalStep = 0, kDualStep = 1, kFirstWeight = 2;

GPUIPM_PASS double positive_part(double value) { return value > 0 ? value : 0; }

// The maximiser of the rows' share of the Lagrangian, near `moved`. A positive dual belongs to `lower`.
GPUIPM_PASS double dual_update(double moved, double step, double lower, double upper) {
    return positive_part(moved + step * lower) - positive_part(-moved - step * upper);
}

// Adds a multiplier times the bound that its sign selects to `gain`. With no such bound, it is an error.
GPUIPM_PASS void add_support(double multiplier, double lower, double upper, double& gain, double& error) {
    const double bound = multiplier > 0 ? lower : upper;
    const bool exists = fabs(bound) < kNoBound;
    gain += exists ? multiplier * bound : 0;
    raise_to(error, exists ? 0 : fabs(multiplier));
}

// The size of a move that runs into a bound sooner or later, or else 0.
GPUIPM_PASS double blocked(double move, double lower, double upper) {
    return fabs(move > 0 ? upper : lower) < kNoBound ? fabs(move) : 0;
}

// Fills the schedule of a block that starts `done` steps after a restart. Step k has the weight (k + 1) / (k + 2).
GPUIPM_PASS void pdhg_schedule(Index i, Totals<0, 0>&, double primal_step, double dual_step, double done,
                               double* schedule) {
    const double k = done + double(i < kFirstWeight ? 0 : i - kFirstWeight);
    schedule[i] = i == kPrimalStep ? primal_step : i == kDualStep ? dual_step : (k + 1) / (k + 2);
}

// reflected = 2 T(x) - x, and x moves to the weighted mean of that and the anchor.
GPUIPM_PASS void pdhg_primal_step(Index j, Totals<0, 0>&, Index step, const double* schedule, const double* c,
                                  const double* lower, const double* upper, const double* scale, const double* ATy,
                                  const double* anchor, double* x, double* reflected) {
    const double next = clamp(x[j] - schedule[kPrimalStep] * scale[j] * (c[j] - ATy[j]), lower[j], upper[j]);
    const double mirror = 2 * next - x[j];
    reflected[j] = mirror;
    x[j] = anchor[j] + schedule[kFirstWeight + step] * (mirror - anchor[j]);
}

// The same for y, given A times the reflected x in `image`.
GPUIPM_PASS void pdhg_dual_step(Index i, Totals<0, 0>&, Index step, const double* schedule, const double* lower,
                                const double* upper, const double* scale, const double* image, const double* anchor,
                                double* y) {
    const double length = schedule[kDualStep] * scale[i];
    const double next = dual_update(y[i] - length * image[i], length, lower[i], upper[i]);
    y[i] = anchor[i] + schedule[kFirstWeight + step] * (2 * next - y[i] - anchor[i]);
}

// next = T(x), with no reflection and no anchor. z is the multiplier of the bound at which it stops.
GPUIPM_PASS void pdhg_primal_trial(Index j, Totals<0, 0>&, double step, const double* c, const double* lower,
                                   const double* upper, const double* scale, const double* ATy, const double* x,
                                   double* next, double* z, double* reflected) {
    const double length = step * scale[j], moved = x[j] - length * (c[j] - ATy[j]);
    const double stopped = clamp(moved, lower[j], upper[j]);
    next[j] = stopped;
    z[j] = (stopped - moved) / length;
    reflected[j] = 2 * stopped - x[j];
}

GPUIPM_PASS void pdhg_dual_trial(Index i, Totals<0, 0>&, double step, const double* lower, const double* upper,
                                 const double* scale, const double* image, const double* y, double* next) {
    const double length = step * scale[i];
    next[i] = dual_update(y[i] - length * image[i], length, lower[i], upper[i]);
}

// With dx = next - x, and dy likewise. `unit` takes a dual residual to the units of the model.
// Sums: |dx|^2, |next - anchor|^2, |next|^2, c'next, z'next, -c'dx, the columns' share of dy's gain as a ray.
// Maxima: the dual residual, dx's error as a ray, dy's error as a ray.
GPUIPM_PASS void pdhg_column_measures(Index j, Totals<7, 3>& totals, const double* c, const double* lower,
                                      const double* upper, const double* scale, const double* unit,
                                      const double* anchor, const double* x, const double* next, const double* z,
                                      const double* ATy, const double* ATy_next) {
    const double move = next[j] - x[j], distance = next[j] - anchor[j], weight = 1 / scale[j];
    totals.sum[0] += weight * move * move;
    totals.sum[1] += weight * distance * distance;
    totals.sum[2] += weight * next[j] * next[j];
    totals.sum[3] += c[j] * next[j];
    totals.sum[4] += z[j] * next[j];
    totals.sum[5] -= c[j] * move;
    raise_to(totals.max[0], unit[j] * fabs(c[j] - ATy_next[j] - z[j]));
    raise_to(totals.max[1], blocked(move, lower[j], upper[j]));
    add_support(ATy[j] - ATy_next[j], lower[j], upper[j], totals.sum[6], totals.max[2]);
}

// A dx is image - Ax_next. `unit` takes a violation to the units of the model.
// Sums: |dy|^2, |next - anchor|^2, |next|^2, |A dx|^2, dy'A dx, the rows' share of the dual objective and of dy's gain.
// Maxima: the violation, dx's error as a ray, dy's error as a ray.
GPUIPM_PASS void pdhg_row_measures(Index i, Totals<7, 3>& totals, const double* lower, const double* upper,
                                   const double* scale, const double* unit, const double* anchor, const double* y,
                                   const double* next, const double* image, const double* Ax_next) {
    const double move = next[i] - y[i], distance = next[i] - anchor[i], weight = 1 / scale[i];
    const double change = image[i] - Ax_next[i];
    totals.sum[0] += weight * move * move;
    totals.sum[1] += weight * distance * distance;
    totals.sum[2] += weight * next[i] * next[i];
    totals.sum[3] += scale[i] * change * change;
    totals.sum[4] += move * change;
    totals.sum[5] += next[i] * (next[i] > 0 ? lower[i] : upper[i]);
    raise_to(totals.max[0], unit[i] * fabs(Ax_next[i] - clamp(Ax_next[i], lower[i], upper[i])));
    raise_to(totals.max[1], blocked(change, lower[i], upper[i]));
    add_support(move, lower[i], upper[i], totals.sum[6], totals.max[2]);
}

// The iterate and its anchor both become `start`.
GPUIPM_PASS void pdhg_restart(Index i, Totals<0, 0>&, const double* start, double* anchor, double* iterate) {
    anchor[i] = iterate[i] = start[i];
}

// Multiplies `image` by the scale. Sums, in the scale's norm: q'image, image'image.
GPUIPM_PASS void lanczos_terms(Index i, Totals<2, 0>& totals, const double* scale, const double* q, double* image) {
    totals.sum[0] += q[i] * image[i];
    totals.sum[1] += scale[i] * image[i] * image[i];
    image[i] *= scale[i];
}

// The next vector of Lanczos's recurrence takes the place of the one before q.
GPUIPM_PASS void lanczos_turn(Index i, Totals<0, 0>&, double alpha, double beta, double next_beta, const double* image,
                              const double* q, double* earlier) {
    earlier[i] = (image[i] - alpha * q[i] - beta * earlier[i]) / next_beta;
}

}  // namespace passes

#define GPUIPM_EACH_PDHG_PASS(DO) \
    DO(pdhg_schedule) \
    DO(pdhg_primal_step) \
    DO(pdhg_dual_step) \
    DO(pdhg_primal_trial) \
    DO(pdhg_dual_trial) \
    DO(pdhg_column_measures) \
    DO(pdhg_row_measures) \
    DO(pdhg_restart) \
    DO(lanczos_terms) \
    DO(lanczos_turn)

// The fused vector passes of an iteration. The CPU and the GPU both compile this arithmetic.
//
// A pass is a function of one index. It may add to totals.sum and raise totals.max; the device runs it
// over all indices and combines the totals in a fixed order. No headers: NVRTC has none.
//
// Columns are sorted by their bounds: the first `lowers` have a lower bound, and the first `uppers` of
// those have an upper bound too. Each bound is a pair (s, z) of a slack and its dual: pair j is column
// j's lower bound, and pair lowers + j its upper bound. With E = [I; -I], s = E x - bounds.
#pragma once

#ifdef __CUDACC__
#define GPUIPM_PASS __device__ __forceinline__
#else
#include <cmath>
#define GPUIPM_PASS inline __attribute__((always_inline))
#endif

namespace passes {

using Index = long long;

template <int Sums, int Maxima>
struct Totals {
    static constexpr int sums = Sums, maxima = Maxima;
    double sum[Sums > 0 ? Sums : 1];
    double max[Maxima > 0 ? Maxima : 1];
};

GPUIPM_PASS void raise_to(double& maximum, double value) { maximum = value > maximum ? value : maximum; }

GPUIPM_PASS double clamp(double value, double low, double high) {
    const double raised = value > low ? value : low;
    return raised < high ? raised : high;
}

// residual = b - A x, given A x in `residual`. Sums: b'y, y'residual. Maxima: |residual|, |y|.
GPUIPM_PASS void row_residuals(Index i, Totals<2, 2>& totals, const double* b, const double* y, double* residual) {
    const double r = b[i] - residual[i];
    residual[i] = r;
    totals.sum[0] += b[i] * y[i];
    totals.sum[1] += r * y[i];
    raise_to(totals.max[0], fabs(r));
    raise_to(totals.max[1], fabs(y[i]));
}

// dual = c - A'y - E'z, given A'y in `dual`; bound = bounds + s - E x; diagonal = E'(z / s)E.
// Sums: c'x, bounds'z, s'z, x'dual. Maxima: |dual|, |bound| relative to its slack, |x|.
GPUIPM_PASS void column_residuals(Index j, Totals<4, 3>& totals, Index lowers, Index uppers, const double* c,
                                  const double* bounds, const double* x, const double* s, const double* z,
                                  double* dual, double* bound, double* diagonal) {
    double r = c[j] - dual[j], h = 0;
    for (int side = 0; side < 2; ++side) {
        if (j >= (side == 0 ? lowers : uppers)) continue;
        const Index k = side * lowers + j;
        const double e = side == 0 ? 1 : -1, off = bounds[k] + s[k] - e * x[j];
        bound[k] = off;
        r -= e * z[k];
        h += z[k] / s[k];
        totals.sum[1] += bounds[k] * z[k];
        totals.sum[2] += s[k] * z[k];
        raise_to(totals.max[1], fabs(off) / (1 + s[k]));
    }
    dual[j] = r;
    diagonal[j] = h;
    totals.sum[0] += c[j] * x[j];
    totals.sum[3] += r * x[j];
    raise_to(totals.max[0], fabs(r));
    raise_to(totals.max[2], fabs(x[j]));
}

// The Newton equations, with eta the share of the residuals to remove:
//     A dx = eta primal,   E dx - ds = eta bound,   A'dy + E'dz = eta dual,   z ds + s dz = target.
// Eliminating ds and dz leaves -diagonal dx + A'dy = f.
GPUIPM_PASS void reduce_rhs(Index j, Totals<0, 0>&, Index lowers, Index uppers, double eta, const double* dual,
                            const double* bound, const double* target, const double* s, const double* z, double* f) {
    if (eta == 0) {  // a corrector, which need not read the residuals
        f[j] = (j < uppers ? target[lowers + j] / s[lowers + j] : 0) - (j < lowers ? target[j] / s[j] : 0);
        return;
    }
    double value = eta * dual[j];
    if (j < lowers) value -= (target[j] + eta * z[j] * bound[j]) / s[j];
    if (j < uppers) value += (target[lowers + j] + eta * z[lowers + j] * bound[lowers + j]) / s[lowers + j];
    f[j] = value;
}

// A pair's ds and dz, from dx.
GPUIPM_PASS void expand_direction(Index k, Totals<0, 0>&, Index lowers, double eta, const double* dx,
                                  const double* bound, const double* target, const double* s, const double* z,
                                  double* ds, double* dz) {
    const double change = (k < lowers ? dx[k] : -dx[k - lowers]) - (eta == 0 ? 0 : eta * bound[k]);
    const double dual_change = (target[k] - z[k] * change) / s[k];
    ds[k] = change;
    dz[k] = dual_change;
}

// The ratio test. Sums: ds'z, s'dz, ds'dz, which give s'z after any step. Maxima: 1 / the longest steps.
GPUIPM_PASS void ratio_test(Index k, Totals<3, 2>& totals, const double* s, const double* z, const double* ds,
                            const double* dz) {
    totals.sum[0] += ds[k] * z[k];
    totals.sum[1] += s[k] * dz[k];
    totals.sum[2] += ds[k] * dz[k];
    raise_to(totals.max[0], -ds[k] / s[k]);
    raise_to(totals.max[1], -dz[k] / z[k]);
}

// The ratio test of d + w c for the six weights w = least + i spacing. Maxima: six primal, then six dual.
GPUIPM_PASS void weighted_ratio_test(Index k, Totals<0, 12>& totals, double least, double spacing, const double* s,
                                     const double* z, const double* ds, const double* dz, const double* cs,
                                     const double* cz) {
    const double per_s = -1 / s[k], per_z = -1 / z[k];
    const double s_fall = ds[k] * per_s, z_fall = dz[k] * per_z, s_more = cs[k] * per_s, z_more = cz[k] * per_z;
    for (int i = 0; i < 6; ++i) {
        raise_to(totals.max[i], s_fall + (least + i * spacing) * s_more);
        raise_to(totals.max[6 + i], z_fall + (least + i * spacing) * z_more);
    }
}

// Mehrotra's step rule: near the boundary, stop where a pair's product would fall to `product`, yet go at
// least 1 - most and at most 1 - least of the way. Maxima: 1 / the primal and dual steps.
GPUIPM_PASS void guarded_ratio_test(Index k, Totals<0, 2>& totals, double primal_step, double dual_step,
                                    double product, double least, double most, const double* s, const double* z,
                                    const double* ds, const double* dz) {
    const double s_left = product / (fabs(z[k] + dual_step * dz[k]) * s[k] + 1e-300);
    const double z_left = product / (fabs(s[k] + primal_step * ds[k]) * z[k] + 1e-300);
    raise_to(totals.max[0], -ds[k] / (s[k] * (1 - clamp(s_left, least, most))));
    raise_to(totals.max[1], -dz[k] / (z[k] * (1 - clamp(z_left, least, most))));
}

// target = centre - first s z - second ds dz
GPUIPM_PASS void centring_target(Index k, Totals<0, 0>&, double centre, double first, double second, const double* s,
                                 const double* z, const double* ds, const double* dz, double* target) {
    target[k] = centre - first * s[k] * z[k] - (second == 0 ? 0 : second * ds[k] * dz[k]);
}

// Gondzio's target: move the products after a trial step into [low, high], and cap the pull on large ones.
GPUIPM_PASS void centrality_target(Index k, Totals<0, 0>&, double primal_step, double dual_step, double low,
                                   double high, const double* s, const double* z, const double* ds, const double* dz,
                                   double* target) {
    const double product = (s[k] + primal_step * ds[k]) * (z[k] + dual_step * dz[k]);
    const double pull = clamp(product, low, high) - product;
    target[k] = pull < -high ? -high : pull;
}

// The next four passes each do the work of two, with one reading of the vectors that those share.

// centring_target, then reduce_rhs.
GPUIPM_PASS void centring_rhs(Index j, Totals<0, 0>& none, Index lowers, Index uppers, double eta, const double* dual,
                              const double* bound, double* target, const double* s, const double* z, double* f,
                              double centre, double first, double second, const double* ds, const double* dz) {
    if (j < lowers) centring_target(j, none, centre, first, second, s, z, ds, dz, target);
    if (j < uppers) centring_target(lowers + j, none, centre, first, second, s, z, ds, dz, target);
    reduce_rhs(j, none, lowers, uppers, eta, dual, bound, target, s, z, f);
}

// centrality_target, then reduce_rhs.
GPUIPM_PASS void centrality_rhs(Index j, Totals<0, 0>& none, Index lowers, Index uppers, double eta,
                                const double* dual, const double* bound, double* target, const double* s,
                                const double* z, double* f, double primal_step, double dual_step, double low,
                                double high, const double* ds, const double* dz) {
    if (j < lowers) centrality_target(j, none, primal_step, dual_step, low, high, s, z, ds, dz, target);
    if (j < uppers) centrality_target(lowers + j, none, primal_step, dual_step, low, high, s, z, ds, dz, target);
    reduce_rhs(j, none, lowers, uppers, eta, dual, bound, target, s, z, f);
}

// expand_direction, then ratio_test.
GPUIPM_PASS void expand_and_test(Index k, Totals<3, 2>& totals, Index lowers, double eta, const double* dx,
                                 const double* bound, const double* target, const double* s, const double* z,
                                 double* ds, double* dz) {
    Totals<0, 0> none;
    expand_direction(k, none, lowers, eta, dx, bound, target, s, z, ds, dz);
    ratio_test(k, totals, s, z, ds, dz);
}

// expand_direction for a corrector c, whose eta must be 0, then weighted_ratio_test.
GPUIPM_PASS void expand_and_test_weights(Index k, Totals<0, 12>& totals, Index lowers, double eta, const double* cx,
                                         const double* bound, const double* target, const double* s, const double* z,
                                         double* cs, double* cz, double least, double spacing, const double* ds,
                                         const double* dz) {
    (void)eta;
    Totals<0, 0> none;
    expand_direction(k, none, lowers, 0, cx, bound, target, s, z, cs, cz);
    weighted_ratio_test(k, totals, least, spacing, s, z, ds, dz, cs, cz);
}

// The diagonal of the columns whose slacks stay positive, told by the affine direction: |ds|/s <= |dz|/z.
// Sums: their number, their logarithms. Maxima: 1 / the least of them.
GPUIPM_PASS void inactive_diagonal(Index j, Totals<2, 1>& totals, Index lowers, Index uppers, const double* s,
                                   const double* z, const double* ds, const double* dz, const double* diagonal) {
    const Index k = j < uppers ? lowers + j : j;
    if (fabs(ds[j]) * z[j] > fabs(dz[j]) * s[j] || fabs(ds[k]) * z[k] > fabs(dz[k]) * s[k]) return;
    totals.sum[0] += 1;
    totals.sum[1] += log(diagonal[j]);
    raise_to(totals.max[0], 1 / diagonal[j]);
}

// The diagonal that is factorised. A free column gets `free_value`. A bound far beyond the column's own
// size counts as if it were nearer, since its diagonal is as good as zero: at least `reach` / (|x| + 1)^2.
// Every column also gets the proximal term `proximal` / (|x| + 1).
GPUIPM_PASS void regularise(Index j, Totals<0, 0>&, Index lowers, double proximal, double reach, double free_value,
                            const double* x, const double* diagonal, double* out) {
    const double per_size = 1 / (fabs(x[j]) + 1);
    double value = j < lowers ? reach * per_size * per_size : free_value;
    raise_to(value, diagonal[j]);
    out[j] = value + proximal * per_size;
}

// The same for a QP, from the `regularised` diagonal of the LP. `curvature` is the diagonal of Q.
GPUIPM_PASS void regularise_curved(Index j, Totals<0, 0>&, double proximal, double raised, double curved_share,
                                   double flat_share, const double* x, const double* diagonal,
                                   const double* curvature, const double* regularised, double* out) {
    double value = diagonal[j] + curvature[j] * raised + proximal / (1 + fabs(x[j]));
    raise_to(value, (curvature[j] > 0 ? curved_share : flat_share) * regularised[j]);
    out[j] = value;
}

// out = a u. `out` may be u.
GPUIPM_PASS void scale(Index i, Totals<0, 0>&, double a, const double* u, double* out) { out[i] = a * u[i]; }

// out = a / u. `out` may be u.
GPUIPM_PASS void invert(Index i, Totals<0, 0>&, double a, const double* u, double* out) { out[i] = a / u[i]; }

// out += u, in the first `count` entries.
GPUIPM_PASS void add_leading(Index i, Totals<0, 0>&, Index count, const double* u, double* out) {
    if (i < count) out[i] += u[i];
}

// out = a u + b v, with b = first before `split` and b = second from there on. Where b is 0, v does not count
// even if it is not finite. `out` may be u or v.
GPUIPM_PASS void combine_sides(Index i, Totals<0, 0>&, Index split, double a, const double* u, double first,
                               double second, const double* v, double* out) {
    const double b = i < split ? first : second, added = v[i];
    out[i] = a * u[i] + b * (b == 0 ? 0 : added);
}

// out = a u + b v. `out` may be u or v.
GPUIPM_PASS void combine(Index i, Totals<0, 0>&, double a, const double* u, double b, const double* v, double* out) {
    out[i] = a * u[i] + b * v[i];
}

// out = weights f
GPUIPM_PASS void weigh(Index j, Totals<0, 0>&, const double* weights, const double* f, double* out) {
    out[j] = weights[j] * f[j];
}

// The weight of a column that is eliminated from the Newton equations is 1 / diagonal. That of one that is kept
// as an unknown is -1, and stays so. `inverse` is 1 / diagonal for both.
GPUIPM_PASS void weigh_columns(Index j, Totals<0, 0>&, const double* diagonal, double* inverse, double* weights) {
    const double value = 1 / diagonal[j];
    inverse[j] = value;
    weights[j] = weights[j] < 0 ? -1 : value;
}

// The factor's diagonal: `delta` joins each row's entry, and a kept column's weight becomes minus its diagonal.
GPUIPM_PASS void finish_diagonal(Index i, Totals<0, 0>&, Index rows, double delta, double* diagonal) {
    diagonal[i] = i < rows ? diagonal[i] + delta : -1 / diagonal[i];
}

// out = weights f, or f for a kept column.
GPUIPM_PASS void eliminate_columns(Index j, Totals<0, 0>&, const double* weights, const double* f, double* out) {
    out[j] = fabs(weights[j]) * f[j];
}

// dx = weights (A'dy - f), given A'dy in `product`. For a kept column, `product` holds dx. It may be dx.
// The first `copied` entries of `solution` also go to dy, which saves a GPU a launch.
GPUIPM_PASS void recover_columns(Index j, Totals<0, 0>&, Index copied, const double* solution, double* dy,
                                 const double* weights, const double* product, const double* f, double* dx) {
    if (j < copied) dy[j] = solution[j];
    const double given = product[j], eliminated = weights[j] * (given - f[j]);
    dx[j] = weights[j] < 0 ? given : eliminated;
}

// error = scale (g - A dx), given A dx in `error`. Sums: its square. Maxima: |error|.
GPUIPM_PASS void row_error(Index i, Totals<1, 1>& totals, double scale, const double* g, double* error) {
    const double e = scale * (g[i] - error[i]);
    error[i] = e;
    totals.sum[0] += e * e;
    raise_to(totals.max[0], fabs(e));
}

// error = scale (f + diagonal dx - A'dy), given A'dy in `error`, less what rounding alone explains.
// Sums: its square. Maxima: |error|.
GPUIPM_PASS void column_error(Index j, Totals<1, 1>& totals, double scale, const double* f, const double* diagonal,
                              const double* dx, double* error) {
    const double raw = f[j] + diagonal[j] * dx[j] - error[j];
    const double e = fabs(raw) > 1e-15 * fabs(f[j]) ? scale * raw : 0 * raw;
    error[j] = e;
    totals.sum[0] += e * e;
    raise_to(totals.max[0], fabs(e));
}

// Sums: u'v.
GPUIPM_PASS void inner_product(Index i, Totals<1, 0>& totals, const double* u, const double* v) {
    totals.sum[0] += u[i] * v[i];
}

// Sums: u'u, u'v.
GPUIPM_PASS void projection(Index i, Totals<2, 0>& totals, const double* u, const double* v) {
    totals.sum[0] += u[i] * u[i];
    totals.sum[1] += u[i] * v[i];
}

// out += sign u above / (below + floor), with `above` and `below` vectors of one entry.
GPUIPM_PASS void add_share(Index i, Totals<0, 0>&, double sign, double floor, const double* above,
                           const double* below, const double* u, double* out) {
    out[i] += sign * above[0] / (below[0] + floor) * u[i];
}

// dual -= Q x, given what is off the diagonal of Q in `rest`. Sums: x'Qx. Maxima: |Q x|.
GPUIPM_PASS void take_quadratic(Index j, Totals<1, 1>& totals, const double* diagonal, const double* x,
                                const double* rest, double* dual) {
    const double product = diagonal[j] * x[j] + rest[j];
    dual[j] -= product;
    totals.sum[0] += x[j] * product;
    raise_to(totals.max[0], fabs(product));
}

// Mehrotra's starting point. x starts from the point of its bounds that is nearest to 0.
GPUIPM_PASS void start_columns(Index j, Totals<0, 0>&, Index lowers, Index uppers, double free_weight,
                               const double* bounds, double* x, double* weights) {
    double value = 0;
    if (j < lowers) raise_to(value, bounds[j]);
    if (j < uppers) value = value < -bounds[lowers + j] ? value : -bounds[lowers + j];
    x[j] = value;
    weights[j] = j < lowers ? 1 : free_weight;
}

// The slacks of x, and duals from the reduced costs -weights dx. Maxima: |x|, -s, -z.
GPUIPM_PASS void start_pairs(Index j, Totals<0, 3>& totals, Index lowers, Index uppers, const double* bounds,
                             const double* x, const double* weights, const double* dx, double* s, double* z) {
    raise_to(totals.max[0], fabs(x[j]));
    for (int side = 0; side < 2; ++side) {
        if (j >= (side == 0 ? lowers : uppers)) continue;
        const Index k = side * lowers + j;
        const double e = side == 0 ? 1 : -1, reduced = -e * weights[j] * dx[j];
        s[k] = e * x[j] - bounds[k];
        z[k] = j < uppers && reduced < 0 ? 0 : reduced;
        raise_to(totals.max[1], -s[k]);
        raise_to(totals.max[2], -z[k]);
    }
}

// The slacks of x, and the reduced costs where a bound can take them. Sum: the squares of the others. Maximum: |x|.
GPUIPM_PASS void first_order_pairs(Index j, Totals<1, 1>& totals, Index lowers, Index uppers, const double* bounds,
                                   const double* c, const double* x, const double* ATy, double* s, double* z) {
    const double reduced = c[j] - ATy[j];
    double rest = reduced;
    for (int side = 0; side < 2; ++side) {
        if (j >= (side == 0 ? lowers : uppers)) continue;
        const Index k = side * lowers + j;
        const double e = side == 0 ? 1 : -1, slack = e * x[j] - bounds[k];
        s[k] = slack > 0 ? slack : 0;
        z[k] = e * reduced > 0 ? e * reduced : 0;
        rest -= e * z[k];
    }
    totals.sum[0] += rest * rest;
    raise_to(totals.max[0], fabs(x[j]));
}

// The totals of the pairs whose slack is at most `far`, after shifts of s and z. Sums: s'z, s, z, their number.
GPUIPM_PASS void shifted_totals(Index k, Totals<4, 0>& totals, double far, double s_shift, double z_shift,
                                const double* s, const double* z) {
    const double near = s[k] > far ? 0 : 1, slack = near * (s[k] + s_shift), dual = near * (z[k] + z_shift);
    totals.sum[0] += slack * dual;
    totals.sum[1] += slack;
    totals.sum[2] += dual;
    totals.sum[3] += near;
}

// Makes those shifts. A pair whose slack is beyond `far` gets the product mu. Then z is multiplied by `dual_scale`.
GPUIPM_PASS void shift_pairs(Index k, Totals<0, 0>&, double far, double s_shift, double z_shift, double mu,
                             double dual_scale, double* s, double* z) {
    const double slack = s[k] + s_shift, dual = z[k] + z_shift;
    z[k] = dual_scale * (s[k] > far ? mu / slack : dual);
    s[k] = slack;
}

// The diagonal d of the normal matrix is raised by shift d + floor.
GPUIPM_PASS void raise_diagonal(Index i, Totals<0, 0>&, double shift, double floor, double* diagonal,
                                double* raised_by) {
    raised_by[i] = shift * diagonal[i] + floor;
    diagonal[i] += raised_by[i];
}

// out += weights u
GPUIPM_PASS void add_weighted(Index i, Totals<0, 0>&, const double* weights, const double* u, double* out) {
    out[i] += weights[i] * u[i];
}

// Conjugate gradients take their scalars as vectors of one entry, so that they never leave the device.
// A quotient whose denominator is not positive counts as 0: after a breakdown, steps change nothing.
GPUIPM_PASS double quotient(const double* above, const double* below) {
    const bool is_sound = below[0] > 0;  // a branch around the division would spill registers on a GPU
    return (is_sound ? above[0] : 0) / (is_sound ? below[0] : 1);
}

// A step along `search`, whose product with the matrix is `image`. Maxima: |residual|.
GPUIPM_PASS void conjugate_step(Index i, Totals<0, 1>& totals, const double* slope, const double* curvature,
                                const double* search, const double* image, double* x, double* residual) {
    const double length = quotient(slope, curvature);
    x[i] += length * search[i];
    residual[i] -= length * image[i];
    raise_to(totals.max[0], fabs(residual[i]));
}

// The next search direction, from the preconditioned residual.
GPUIPM_PASS void conjugate_turn(Index i, Totals<0, 0>&, const double* slope, const double* last_slope,
                                const double* preconditioned, double* search) {
    search[i] = preconditioned[i] + quotient(slope, last_slope) * search[i];
}

}  // namespace passes

#define GPUIPM_EACH_PASS(DO) \
    DO(row_residuals) \
    DO(column_residuals) \
    DO(reduce_rhs) \
    DO(expand_direction) \
    DO(ratio_test) \
    DO(weighted_ratio_test) \
    DO(guarded_ratio_test) \
    DO(centring_target) \
    DO(centrality_target) \
    DO(centring_rhs) \
    DO(centrality_rhs) \
    DO(expand_and_test) \
    DO(expand_and_test_weights) \
    DO(inactive_diagonal) \
    DO(regularise) \
    DO(regularise_curved) \
    DO(scale) \
    DO(invert) \
    DO(add_leading) \
    DO(combine_sides) \
    DO(combine) \
    DO(weigh) \
    DO(weigh_columns) \
    DO(finish_diagonal) \
    DO(eliminate_columns) \
    DO(recover_columns) \
    DO(inner_product) \
    DO(projection) \
    DO(add_share) \
    DO(take_quadratic) \
    DO(start_columns) \
    DO(start_pairs) \
    DO(first_order_pairs) \
    DO(shifted_totals) \
    DO(shift_pairs) \
    DO(raise_diagonal) \
    DO(add_weighted) \
    DO(conjugate_step) \
    DO(conjugate_turn) \
    DO(row_error) \
    DO(column_error)

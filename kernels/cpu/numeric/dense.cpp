#include "numeric/dense.h"

#include <algorithm>
#include <atomic>
#include <cmath>

#include "common/threads.h"
#include "numeric/packed.h"
#include "numeric/simd.h"

namespace gpuipm::dense {
namespace {

Gemm blas_gemm = nullptr;
Syrk blas_syrk = nullptr;
std::atomic<bool> blas_has_room{true};

constexpr int kNarrowPanel = 16;

// Below these sizes BLAS spends more on packing than it gains.
bool suits_blas(int rows, int span, int depth) { return depth >= 64 && span >= 32 && rows >= 48 && blas_has_room; }

bool is_narrow(int width) { return width <= kNarrowPanel || !blas_has_room; }

// out = keep * out + sign * left right', for rows x depth and span x depth blocks.
void gemm(const double* left, const double* right, int stride, int rows, int span, int depth, double sign,
          double keep, double* out, int out_stride) {
    blas_gemm("N", "T", &rows, &span, &depth, &sign, left, &stride, right, &stride, &keep, out, &out_stride);
}

// The same with right = the first `span` rows of left, and only the lower triangle of that square.
void trapezoid(const double* source, int stride, int rows, int span, int depth, double sign, double keep,
               double* out, int out_stride) {
    if (span < 48) return gemm(source, source, stride, rows, span, depth, sign, keep, out, out_stride);
    blas_syrk("L", "N", &span, &depth, &sign, source, &stride, &keep, out, &out_stride);
    if (rows > span) gemm(source + span, source, stride, rows - span, span, depth, sign, keep, out + span, out_stride);
}

INLINED void scatter_four(Four values, const int* place, double* column) {
    if (place[3] == place[0] + 3) return store(column + place[0], load(column + place[0]) + values);
    for (int i = 0; i < 4; ++i) column[place[i]] += values[i];
}

// The last rows of a strip, up to three. What is read beyond them is thrown away.
template <int Columns>
INLINED void scatter_rest(const double* left, const double* right, int64_t stride, int depth, double sign, int rows,
                          const int* place, double* const* columns) {
    Four sum[Columns] = {};
    for (int k = 0; k < depth; ++k, left += stride, right += stride)
        for (int j = 0; j < Columns; ++j) sum[j] += load(left) * right[j];
    for (int i = 0; i < rows; ++i)
        for (int j = 0; j < Columns; ++j) columns[j][place[i]] += sign * sum[j][i];
}

// A tile of 4 Vectors rows by Columns columns of the product, kept in registers.
template <int Vectors, int Columns>
INLINED void scatter_tile(const double* left, const double* right, int64_t stride, int depth, double sign,
                          const int* place, double* const* columns) {
    Four sum[Columns][Vectors] = {};
    for (int k = 0; k < depth; ++k, left += stride, right += stride)
        for (int j = 0; j < Columns; ++j)
            for (int v = 0; v < Vectors; ++v) sum[j][v] += load(left + 4 * v) * right[j];
#pragma GCC unroll 4
    for (int v = 0; v < Vectors; ++v)
#pragma GCC unroll 4
        for (int j = 0; j < Columns; ++j) scatter_four(sign * sum[j][v], place + 4 * v, columns[j]);
}

template <int Columns>
INLINED void scatter_strip(const Scatter& update, int first, int end, int j) {
    const auto [source, stride, rows, span, depth, sign, place, target, height, from, bottom] = update;
    double* columns[Columns];
    for (int c = 0; c < Columns; ++c) columns[c] = update.column(j + c);
    int i = std::max(first, j);
    const double* right = source + j;
    for (; i + 12 <= end; i += 12) scatter_tile<3, Columns>(source + i, right, stride, depth, sign, place + i, columns);
    for (; i + 4 <= end; i += 4) scatter_tile<1, Columns>(source + i, right, stride, depth, sign, place + i, columns);
    if (i < end) scatter_rest<Columns>(source + i, right, stride, depth, sign, end - i, place + i, columns);
}

INLINED void scatter_by_tiles(const Scatter& update) {
    // The rows that stay in cache across the strips.
    const int block = update.depth <= 8 ? 480 : update.depth <= 32 ? 96 : 48;
    for (int first = update.from; first < update.rows; first += block) {
        const int end = std::min(update.rows, first + block), columns = std::min(update.span, end);
        int j = 0;
        for (; j + 4 <= columns; j += 4) scatter_strip<4>(update, first, end, j);
        for (; j + 2 <= columns; j += 2) scatter_strip<2>(update, first, end, j);
        for (; j < columns; ++j) scatter_strip<1>(update, first, end, j);
    }
}

INLINED void scatter_column(const double* values, int first, int end, const int* place, double* column) {
    int i = first;
    for (; i + 4 <= end; i += 4) scatter_four(load(values + i), place + i, column);
    for (; i < end; ++i) column[place[i]] += values[i];
}

// The rows below a factorised diagonal block, 4 Vectors of them: X = X inverse(L').
template <int Vectors>
INLINED void divide_rows(const double* diagonal, double* rows, int64_t stride, int width) {
    for (int j = 0; j < width; ++j) {
        Four x[Vectors];
        for (int v = 0; v < Vectors; ++v) x[v] = load(rows + j * stride + 4 * v);
        for (int k = 0; k < j; ++k)
            for (int v = 0; v < Vectors; ++v) x[v] -= load(rows + k * stride + 4 * v) * diagonal[j + k * stride];
        for (int v = 0; v < Vectors; ++v) store(rows + j * stride + 4 * v, x[v] * diagonal[j + j * stride]);
    }
}

INLINED int factorise_narrow(double* panel, int64_t stride, int height, int width, const double* floor) {
    const int scalar_rows = width + (height - width) % 4;
    int dependent = 0;
    for (int j = 0; j < width; ++j) {
        double* column = panel + j * stride;
        for (int k = 0; k < j; ++k) {
            const double* earlier = panel + k * stride;
            for (int i = j; i < scalar_rows; ++i) column[i] -= earlier[i] * earlier[j];
        }
        const bool sound = column[j] > floor[j];
        dependent += !sound;
        const double reciprocal = column[j] = sound ? 1 / std::sqrt(column[j]) : 0;
        for (int i = j + 1; i < scalar_rows; ++i) column[i] *= reciprocal;
    }
    int i = scalar_rows;
    for (; i + 24 <= height; i += 24) divide_rows<6>(panel, panel + i, stride, width);
    for (; i < height; i += 4) divide_rows<1>(panel, panel + i, stride, width);
    return dependent;
}

INLINED void divide_narrow(const double* diagonal, double* rows, int64_t stride, int count, int width) {
    int i = 0;
    for (; i + 24 <= count; i += 24) divide_rows<6>(diagonal, rows + i, stride, width);
    for (; i + 4 <= count; i += 4) divide_rows<1>(diagonal, rows + i, stride, width);
    for (; i < count; ++i)
        for (int j = 0; j < width; ++j) {
            double x = rows[i + j * stride];
            for (int k = 0; k < j; ++k) x -= rows[i + k * stride] * diagonal[j + k * stride];
            rows[i + j * stride] = x * diagonal[j + j * stride];
        }
}

template <int Columns>
INLINED void add_columns(const double* block, int64_t stride, int rows, const double* x, double* __restrict out) {
    for (int i = 0; i < rows; ++i) {
        double sum = out[i];
        for (int j = 0; j < Columns; ++j) sum += block[i + j * stride] * x[j];
        out[i] = sum;
    }
}

template <int Columns>
INLINED void subtract_dots(const double* block, int64_t stride, int rows, const double* v, double* x) {
    Four sums[Columns] = {};
    int i = 0;
    for (; i + 4 <= rows; i += 4)
        for (int j = 0; j < Columns; ++j) sums[j] += load(block + i + j * stride) * load(v + i);
    for (int j = 0; j < Columns; ++j) {
        double sum = total(sums[j]);
        for (int k = i; k < rows; ++k) sum += block[k + j * stride] * v[k];
        x[j] -= sum;
    }
}

}  // namespace

void use_blas(Gemm gemm, Syrk syrk) { blas_gemm = gemm, blas_syrk = syrk; }

void choose_products(int threads, int tallest_panel) {
    if (tallest_panel > kNarrowPanel) blas_has_room = has_room_for_threads(threads);
}

void scatter_product(const Scatter& update, std::vector<double>& buffer) {
    const auto [source, stride, rows, span, depth, sign, place, target, height, from, bottom] = update;
    if (scatter_packed(update, buffer)) return;
    if (!suits_blas(rows - from, span, depth)) return WITH_VECTORS(scatter_by_tiles(update));
    if (from > 0 && place[span - 1] - place[0] == span - 1 && place[rows - 1] - place[from] == rows - 1 - from) {
        double* out = update.column(0) + place[from];
        return gemm(source + from, source, int(stride), rows - from, span, depth, sign, 1, out, height);
    }
    if (from == 0 && place[rows - 1] - place[0] == rows - 1)
        return trapezoid(source, int(stride), rows, span, depth, sign, 1, update.column(0) + place[0], height);
    if (int(buffer.size()) < kBlockRows * span) buffer.resize(kBlockRows * span);
    for (int first = from; first < rows; first += kBlockRows) {
        const int count = std::min(kBlockRows, rows - first);
        if (first == 0) trapezoid(source, int(stride), count, span, depth, sign, 0, buffer.data(), count);
        else gemm(source + first, source, int(stride), count, span, depth, sign, 0, buffer.data(), count);
        const int* places = place + first;
        for (int j = 0; j < span; ++j)
            WITH_VECTORS(scatter_column(&buffer[j * count], first == 0 ? j : 0, count, places, update.column(j)));
    }
}

int factorise(double* panel, int64_t stride, int height, int width, const double* floor) {
    if (is_narrow(width)) return WITH_VECTORS(factorise_narrow(panel, stride, height, width, floor));
    const int left = (width / 2 + 7) / 8 * 8;
    double* right = panel + left * (stride + 1);
    const int dependent = factorise(panel, stride, height, left, floor);
    trapezoid(panel + left, int(stride), height - left, width - left, left, -1, 1, right, int(stride));
    return dependent + factorise(right, stride, height - left, width - left, floor + left);
}

void divide(const double* diagonal, double* rows, int64_t stride, int count, int width) {
    if (is_narrow(width)) return WITH_VECTORS(divide_narrow(diagonal, rows, stride, count, width));
    const int left = (width / 2 + 7) / 8 * 8;
    double* right = rows + left * stride;
    divide(diagonal, rows, stride, count, left);
    gemm(rows, diagonal + left, int(stride), count, width - left, left, -1, 1, right, int(stride));
    divide(diagonal + left * (stride + 1), right, stride, count, width - left);
}

namespace {

INLINED void substitute_forward(const double* panel, int64_t stride, int width, double* x) {
    for (int first = 0; first < width; first += 4) {
        const int end = std::min(width, first + 4);
        double negated[4];
        for (int j = first; j < end; ++j) {
            const double* column = panel + j * stride;
            negated[j - first] = -(x[j] *= column[j]);
            for (int i = j + 1; i < end; ++i) x[i] -= column[i] * x[j];
        }
        if (end < width) add_columns<4>(panel + end + first * stride, stride, width - end, negated, x + end);
    }
}

INLINED void substitute_backward(const double* panel, int64_t stride, int width, double* x) {
    for (int first = (width - 1) / 4 * 4; first >= 0; first -= 4) {
        const int end = std::min(width, first + 4);
        if (end < width) subtract_dots<4>(panel + end + first * stride, stride, width - end, x + end, x + first);
        for (int j = end - 1; j >= first; --j) {
            const double* column = panel + j * stride;
            for (int i = j + 1; i < end; ++i) x[j] -= column[i] * x[i];
            x[j] *= column[j];
        }
    }
}

INLINED void sum_columns(const double* block, int64_t stride, int rows, int width, const double* x, double* out) {
    std::fill_n(out, rows, 0.0);
    int j = 0;
    for (; j + 4 <= width; j += 4) add_columns<4>(block + j * stride, stride, rows, x + j, out);
    for (; j < width; ++j) add_columns<1>(block + j * stride, stride, rows, x + j, out);
}

INLINED void subtract_all_dots(const double* block, int64_t stride, int rows, int width, const double* v, double* x) {
    int j = 0;
    for (; j + 4 <= width; j += 4) subtract_dots<4>(block + j * stride, stride, rows, v, x + j);
    for (; j < width; ++j) subtract_dots<1>(block + j * stride, stride, rows, v, x + j);
}

}  // namespace

void solve_lower(const double* panel, int64_t stride, int width, double* x) {
    WITH_VECTORS(substitute_forward(panel, stride, width, x));
}

void solve_upper(const double* panel, int64_t stride, int width, double* x) {
    WITH_VECTORS(substitute_backward(panel, stride, width, x));
}

void multiply(const double* block, int64_t stride, int rows, int width, const double* x, double* out) {
    WITH_VECTORS(sum_columns(block, stride, rows, width, x, out));
}

void subtract_transposed(const double* block, int64_t stride, int rows, int width, const double* v, double* x) {
    WITH_VECTORS(subtract_all_dots(block, stride, rows, width, v, x));
}

}  // namespace gpuipm::dense

// Dense work on the panels of a Cholesky factor. Blocks are stored by columns, `stride` apart.
// A factorised panel holds the reciprocals of its diagonal.
#pragma once

#include <cstdint>
#include <vector>

namespace gpuipm::dense {

using Gemm = void (*)(const char*, const char*, const int*, const int*, const int*, const double*, const double*,
                      const int*, const double*, const int*, const double*, double*, const int*);
using Syrk = void (*)(const char*, const char*, const int*, const int*, const double*, const double*, const int*,
                      const double*, double*, const int*);

void use_blas(Gemm gemm, Syrk syrk);

// OpenBLAS maps a buffer for each thread that calls it, and spins or exits if it cannot. So this is called before
// each factorisation, and where there is no room for the buffers, our own products take the place of BLAS.
void choose_products(int threads, int tallest_panel);

constexpr int kBlockRows = 256;  // of a product that is scattered while it is still in cache
constexpr int kOverrun = 3;      // entries that may be read beyond the end of a panel

// target[place[i], place[j]] += sign * (S S')[i, j] for j < span and max(j, from) <= i < rows. S is rows x depth.
// Entries above the diagonal may be written too. The places ascend.
struct Scatter {
    const double* source;
    int64_t stride;
    int rows, span, depth;
    double sign;
    const int* place;
    double* target;
    int height;  // of the target, and its stride
    int from;    // 0, or at least `span`
    int bottom;  // the end of the target's rows that this thread owns, which are 8 or more if others own the rest

    double* column(int j) const { return target + int64_t(place[j]) * height; }
};

// `buffer` grows to what the update needs.
void scatter_product(const Scatter& update, std::vector<double>& buffer);

// Cholesky factorisation of a panel. A pivot that is not above its floor marks a dependent row: its
// column becomes zero, and so does its part of every solution. Returns the number of those.
int factorise(double* panel, int64_t stride, int height, int width, const double* floor);

// Finishes `count` rows of a panel whose diagonal block has been factorised without them.
void divide(const double* diagonal, double* rows, int64_t stride, int count, int width);

void solve_lower(const double* panel, int64_t stride, int width, double* x);
void solve_upper(const double* panel, int64_t stride, int width, double* x);

// out = block x, and x -= block' v.
void multiply(const double* block, int64_t stride, int rows, int width, const double* x, double* out);
void subtract_transposed(const double* block, int64_t stride, int rows, int width, const double* v, double* x);

}  // namespace gpuipm::dense

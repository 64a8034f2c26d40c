// Stands in for cuSOLVER and cuSPARSE. NVIDIA's headers declare each function, so a wrong signature does
// not compile. Where the real library promises nothing, this one does the least helpful thing: a NaN
// passes for a good pivot.
#include <cusolverDn.h>
#include <cusolverSp.h>
#include <cusolverSp_LOWLEVEL_PREVIEW.h>

#include "library.h"

struct cusparseMatDescr : Object {};
struct cusolverSpContext : Handle {};
struct cusolverDnContext : Handle {};

struct csrcholInfo : Object {
    std::unique_ptr<Ldl> ldl;
    const void* buffer = nullptr;  // of the last factorisation
    long long buffer_bytes = -1;
    int failed_at = -1;
    bool checked = false;

    Ldl& analysed(int n, int nonzeros, cusparseMatDescr_t descriptor, const int* start, const int* index) {
        live(descriptor);
        require(ldl != nullptr, "called before the analysis");
        ldl->pattern.require_same(Pattern(n, nonzeros, start, index));
        return *ldl;
    }
};

#define CUSOLVER_CALL(...) return guarded<cusolverStatus_t>(__func__, [&] { __VA_ARGS__; })
#define CUSPARSE_CALL(...) return guarded<cusparseStatus_t>(__func__, [&] { __VA_ARGS__; })

cusparseStatus_t cusparseGetProperty(libraryPropertyType type, int* value) {
    CUSPARSE_CALL(*value = type == MAJOR_VERSION ? CUSPARSE_VER_MAJOR : 0);
}
cusparseStatus_t cusparseCreateMatDescr(cusparseMatDescr_t* made) { CUSPARSE_CALL(*made = create<cusparseMatDescr>()); }
cusparseStatus_t cusparseDestroyMatDescr(cusparseMatDescr_t descriptor) { CUSPARSE_CALL(destroy(descriptor)); }

cusolverStatus_t cusolverGetProperty(libraryPropertyType type, int* value) {
    CUSOLVER_CALL(*value = type == MAJOR_VERSION ? CUSOLVER_VER_MAJOR : 0);
}
cusolverStatus_t cusolverSpCreate(cusolverSpHandle_t* made) { CUSOLVER_CALL(*made = create<cusolverSpContext>()); }
cusolverStatus_t cusolverSpDestroy(cusolverSpHandle_t handle) { CUSOLVER_CALL(destroy(handle)); }
cusolverStatus_t cusolverSpSetStream(cusolverSpHandle_t handle, cudaStream_t stream) {
    CUSOLVER_CALL(live(handle).stream = stream);
}
cusolverStatus_t cusolverSpCreateCsrcholInfo(csrcholInfo_t* made) { CUSOLVER_CALL(*made = create<csrcholInfo>()); }
cusolverStatus_t cusolverSpDestroyCsrcholInfo(csrcholInfo_t info) { CUSOLVER_CALL(destroy(info)); }

cusolverStatus_t cusolverSpXcsrcholAnalysis(cusolverSpHandle_t handle, int n, int nonzeros,
                                            const cusparseMatDescr_t descriptor, const int* start, const int* index,
                                            csrcholInfo_t info) {
    CUSOLVER_CALL({
        live(handle).start_work();
        live(descriptor);
        require(!live(info).ldl, "analysed twice");
        info->ldl = std::make_unique<Ldl>(Pattern(n, nonzeros, start, index));
    });
}

cusolverStatus_t cusolverSpDcsrcholBufferInfo(cusolverSpHandle_t handle, int n, int nonzeros,
                                              const cusparseMatDescr_t descriptor, const double* value,
                                              const int* start, const int* index, csrcholInfo_t info,
                                              size_t* internal, size_t* work) {
    CUSOLVER_CALL({
        live(handle).start_work();
        const Ldl& ldl = live(info).analysed(n, nonzeros, descriptor, start, index);
        ldl.pattern.require_symmetric(value);
        require_on_host(internal, "the internal size");
        require_on_host(work, "the workspace size");
        info->reserve(*internal = 12 * ldl.nonzeros);
        *work = info->buffer_bytes = 20 * n + 4;
    });
}

cusolverStatus_t cusolverSpDcsrcholFactor(cusolverSpHandle_t handle, int n, int nonzeros,
                                          const cusparseMatDescr_t descriptor, const double* value, const int* start,
                                          const int* index, csrcholInfo_t info, void* buffer) {
    CUSOLVER_CALL({
        live(handle).start_work();
        Ldl& ldl = live(info).analysed(n, nonzeros, descriptor, start, index);
        require(info->buffer_bytes >= 0, "called before BufferInfo");
        require_on_device(static_cast<char*>(buffer), info->buffer_bytes, "the workspace");
        const bool spoilt = ask("bad pivot");
        info->failed_at = ldl.factorize(value, [&](double pivot) { return !spoilt && !(pivot <= 0); });
        info->buffer = buffer;
        info->checked = false;
    });
}

cusolverStatus_t cusolverSpDcsrcholZeroPivot(cusolverSpHandle_t handle, csrcholInfo_t info, double tol, int* position) {
    CUSOLVER_CALL({
        live(handle).start_work();
        require(live(info).buffer, "called before the factorisation");
        require_on_host(position, "the position");
        const std::vector<double>& pivots = info->ldl->pivots;
        for (int i = 0; i < int(pivots.size()) && info->failed_at < 0; ++i)
            if (std::sqrt(pivots[i]) <= tol) info->failed_at = i;
        *position = info->failed_at;
        info->checked = true;
    });
}

cusolverStatus_t cusolverSpDcsrcholSolve(cusolverSpHandle_t handle, int n, const double* b, double* x,
                                         csrcholInfo_t info, void* buffer) {
    CUSOLVER_CALL({
        live(handle).start_work();
        require(live(info).checked && info->failed_at < 0, "the factorisation is missing, unchecked or failed");
        require(buffer == info->buffer && n == info->ldl->pattern.size(), "not the factorisation's workspace or size");
        require_on_device(static_cast<char*>(buffer), info->buffer_bytes, "the workspace");
        info->ldl->solve(b, x);
    });
}

cusolverStatus_t cusolverDnCreate(cusolverDnHandle_t* made) { CUSOLVER_CALL(*made = create<cusolverDnContext>()); }
cusolverStatus_t cusolverDnDestroy(cusolverDnHandle_t handle) { CUSOLVER_CALL(destroy(handle)); }
cusolverStatus_t cusolverDnSetStream(cusolverDnHandle_t handle, cudaStream_t stream) {
    CUSOLVER_CALL(live(handle).stream = stream);
}

static void require_dense(cusolverDnHandle_t handle, cublasFillMode_t triangle, int n, const double* A, int lda) {
    live(handle).start_work();
    require(triangle == CUBLAS_FILL_MODE_LOWER, "only the lower triangle is stood in for");
    require(n > 0 && lda >= n, "bad dimensions");
    require_on_device(A, 1LL * n * lda, "the matrix");
}

cusolverStatus_t cusolverDnDpotrf_bufferSize(cusolverDnHandle_t handle, cublasFillMode_t triangle, int n, double* A,
                                             int lda, int* work) {
    CUSOLVER_CALL({
        require_dense(handle, triangle, n, A, lda);
        require_on_host(work, "the workspace size");
        *work = n + 3;
    });
}

cusolverStatus_t cusolverDnDpotrf(cusolverDnHandle_t handle, cublasFillMode_t triangle, int n, double* A, int lda,
                                  double* work, int work_size, int* info) {
    CUSOLVER_CALL({
        require_dense(handle, triangle, n, A, lda);
        require(work_size >= n + 3, "the workspace is too small");
        require_on_device(work, work_size, "the workspace");
        require_on_device(info, 1, "devInfo");
        *info = int(ask("bad pivot"));
        for (long long j = 0; j < n && *info == 0; ++j) {
            double* column = A + j * lda;
            for (long long k = 0; k < j; ++k)
                if (const double factor = A[k * lda + j]; factor != 0)
                    for (int i = j; i < n; ++i) column[i] -= factor * A[k * lda + i];
            if (column[j] <= 0) *info = j + 1;
            const double root = std::sqrt(column[j]);
            for (int i = j; i < n; ++i) column[i] /= root;
        }
    });
}

cusolverStatus_t cusolverDnDpotrs(cusolverDnHandle_t handle, cublasFillMode_t triangle, int n, int columns,
                                  const double* A, int lda, double* x, int ldb, int* info) {
    CUSOLVER_CALL({
        require_dense(handle, triangle, n, A, lda);
        require(columns == 1 && ldb >= n, "only one right-hand side is stood in for");
        require_on_device(x, n, "the right-hand side");
        require_on_device(info, 1, "devInfo");
        *info = 0;
        for (long long j = 0; j < n; ++j) {
            x[j] /= A[j * lda + j];
            for (int i = j + 1; i < n; ++i) x[i] -= A[j * lda + i] * x[j];
        }
        for (long long j = n - 1; j >= 0; --j) {
            for (int i = j + 1; i < n; ++i) x[j] -= A[j * lda + i] * x[i];
            x[j] /= A[j * lda + j];
        }
    });
}

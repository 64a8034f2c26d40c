// Stands in for cuDSS, against NVIDIA's header. It keeps the order that it is given, and never pivots.
#include <cudss.h>

#include <cstring>

#include "library.h"

struct cudssContext : Handle {
    int data_objects = 0;
};

struct cudssConfig : Object {
    std::map<int, int> settings;
    double pivot_epsilon = 1e-13;
    int64_t hybrid_limit = -1;

    bool is(cudssConfigParam_t setting, int value) const {
        return settings.count(setting) && settings.at(setting) == value;
    }
};

struct cudssMatrix : Object {
    int64_t rows = 0, nonzeros = -1;  // -1 for a vector
    const int *start = nullptr, *index = nullptr;
    double* values = nullptr;
    cudssMatrixType_t type = CUDSS_MTYPE_GENERAL;

    Pattern pattern() const { return Pattern(rows, nonzeros, start, index); }
};

struct cudssData : Object {
    cudssHandle_t handle = nullptr;
    std::unique_ptr<Ldl> ldl;
    bool hybrid = false, factorised = false;
    int info = 0, inertia[2] = {};
    long long waits_at_launch = -1;  // of the last factorisation

    int64_t factor_bytes() const { return 8 * ldl->nonzeros; }
    int64_t hybrid_minimum() const { return 32 * ldl->pattern.size(); }
    int64_t gpu_bytes() const { return hybrid_minimum() + (hybrid ? 0 : factor_bytes()); }

    // Hybrid mode keeps as much of the factor on the GPU as its limit allows. By default that is the whole GPU.
    int64_t bytes_to_take(const cudssConfig& config) const {
        if (!hybrid) return gpu_bytes();
        const int64_t limit = config.hybrid_limit < 0 ? ask("memory") : config.hybrid_limit;
        require(limit >= hybrid_minimum(), "the limit of hybrid memory is below its minimum");
        return std::min(limit, hybrid_minimum() + factor_bytes());
    }

    void analyse(const cudssConfig& config, const cudssMatrix& A) {
        require(!ldl, "analysed twice");
        require(config.is(CUDSS_CONFIG_MATCHING_ALG, CUDSS_MATCHING_ALG_NONE) &&
                    config.is(CUDSS_CONFIG_PIVOT_TYPE, CUDSS_PIVOT_NONE),
                "matching and pivoting are left to defaults that differ between versions");
        ldl = std::make_unique<Ldl>(A.pattern());
        ldl->pattern.require_symmetric(A.values);
        hybrid = config.is(CUDSS_CONFIG_HYBRID_MEMORY_MODE, 1);
    }

    void factorize(const cudssConfig& config, const cudssMatrix& A) {
        ldl->pattern.require_same(A.pattern());
        if (!reserved) reserve(bytes_to_take(config));
        waits_at_launch = ask("waits");
        const bool spoilt = ask("bad pivot");
        inertia[0] = inertia[1] = 0;
        info = 1 + ldl->factorize(A.values, [&](double& pivot) {
            if (spoilt || (A.type == CUDSS_MTYPE_SPD && pivot <= 0)) return false;
            if (std::fabs(pivot) < config.pivot_epsilon) pivot = std::copysign(config.pivot_epsilon, pivot);
            ++inertia[pivot < 0];
            return true;
        });
        factorised = true;
    }
};

#define CUDSS_CALL(...) return guarded<cudssStatus_t>(__func__, [&] { __VA_ARGS__; })

template <class T>
static void copy_value(void* to, const void* from, size_t bytes) {
    require(bytes == sizeof(T), "a value has the wrong size");
    require_on_host(to, "a value");
    require_on_host(from, "a value");
    std::memcpy(to, from, bytes);
}

cudssStatus_t cudssGetProperty(libraryPropertyType type, int* value) {
    CUDSS_CALL(*value = ask("cudss version", type));
}
cudssStatus_t cudssCreate(cudssHandle_t* made) { CUDSS_CALL(*made = create<cudssContext>()); }
cudssStatus_t cudssDestroy(cudssHandle_t handle) {
    CUDSS_CALL({
        require(live(handle).data_objects == 0, "its data is still alive");
        destroy(handle);
    });
}
cudssStatus_t cudssSetStream(cudssHandle_t handle, cudaStream_t stream) { CUDSS_CALL(live(handle).stream = stream); }
cudssStatus_t cudssSetThreadingLayer(cudssHandle_t handle, const char* file) {
    CUDSS_CALL({
        live(handle);
        require(file && std::strstr(file, "mtlayer"), "not a threading layer");
    });
}
cudssStatus_t cudssConfigCreate(cudssConfig_t* made) { CUDSS_CALL(*made = create<cudssConfig>()); }
cudssStatus_t cudssConfigDestroy(cudssConfig_t config) { CUDSS_CALL(destroy(config)); }

cudssStatus_t cudssConfigSet(cudssConfig_t config, cudssConfigParam_t setting, const void* value, size_t bytes) {
    CUDSS_CALL({
        if (setting == CUDSS_CONFIG_PIVOT_EPSILON) copy_value<double>(&live(config).pivot_epsilon, value, bytes);
        else if (setting == CUDSS_CONFIG_HYBRID_DEVICE_MEMORY_LIMIT)
            copy_value<int64_t>(&live(config).hybrid_limit, value, bytes);
        else copy_value<int>(&live(config).settings[setting], value, bytes);
    });
}

cudssStatus_t cudssDataCreate(const cudssHandle_t handle, cudssData_t* made) {
    CUDSS_CALL({
        ++live(handle).data_objects;
        (*made = create<cudssData>())->handle = handle;
    });
}

cudssStatus_t cudssDataDestroy(cudssHandle_t handle, cudssData_t data) {
    CUDSS_CALL({
        require(live(data).handle == handle, "the data belongs to another handle");
        --live(handle).data_objects;
        destroy(data);
    });
}

cudssStatus_t cudssDataSet(const cudssHandle_t handle, cudssData_t data, cudssDataParam_t item, const void* value,
                           size_t bytes) {
    CUDSS_CALL({
        require(live(data).handle == handle && item == CUDSS_DATA_INFO, "only INFO is stood in for");
        copy_value<int>(&data->info, value, bytes);
    });
}

cudssStatus_t cudssDataGet(const cudssHandle_t handle, const cudssData_t data, cudssDataParam_t item, void* value,
                           size_t bytes, size_t* written) {
    CUDSS_CALL({
        require(live(data).handle == handle && data->ldl, "called before the analysis");
        require_on_host(written, "the written size");
        require(ask("waits") > data->waits_at_launch, "the factorisation may still be running");
        *written = bytes;
        if (item == CUDSS_DATA_INFO) return copy_value<int>(value, &data->info, bytes);
        if (item == CUDSS_DATA_INERTIA && data->factorised) return copy_value<int[2]>(value, data->inertia, bytes);
        require(item == CUDSS_DATA_MEMORY_ESTIMATES, "this item is not ready, or not stood in for");
        const int64_t gpu = data->gpu_bytes(), host = 4 * data->ldl->pattern.index.size();
        const int64_t estimates[16] = {gpu, gpu, host, host, data->hybrid_minimum(), host + data->factor_bytes()};
        copy_value<int64_t[16]>(value, estimates, bytes);
    });
}

cudssStatus_t cudssMatrixCreateCsr(cudssMatrix_t* made, int64_t rows, int64_t columns, int64_t nonzeros,
                                   const void* start, const void* end, const void* index, const void* values,
                                   cudaDataType_t start_type, cudaDataType_t index_type, cudaDataType_t value_type,
                                   cudssMatrixType_t type, cudssMatrixViewType_t view, cudssIndexBase_t base) {
    CUDSS_CALL({
        require(rows == columns && !end, "not a square matrix in three arrays");
        require(start_type == CUDA_R_32I && index_type == CUDA_R_32I && value_type == CUDA_R_64F, "unexpected types");
        require(type == CUDSS_MTYPE_SPD || type == CUDSS_MTYPE_SYMMETRIC, "not symmetric");
        require(view == CUDSS_MVIEW_FULL && base == CUDSS_BASE_ZERO, "unexpected view or base");
        cudssMatrix& A = *(*made = create<cudssMatrix>());
        A.rows = rows, A.nonzeros = nonzeros, A.type = type;
        A.start = static_cast<const int*>(start), A.index = static_cast<const int*>(index);
        A.values = static_cast<double*>(const_cast<void*>(values));
    });
}

cudssStatus_t cudssMatrixCreateDn(cudssMatrix_t* made, int64_t rows, int64_t columns, int64_t stride,
                                  const void* values, cudaDataType_t type, cudssLayout_t layout) {
    CUDSS_CALL({
        require(columns == 1 && stride >= rows && type == CUDA_R_64F && layout == CUDSS_LAYOUT_COL_MAJOR,
                "not a vector of doubles");
        cudssMatrix& vector = *(*made = create<cudssMatrix>());
        vector.rows = rows, vector.values = static_cast<double*>(const_cast<void*>(values));
    });
}

cudssStatus_t cudssMatrixDestroy(cudssMatrix_t matrix) { CUDSS_CALL(destroy(matrix)); }

cudssStatus_t cudssExecute(cudssHandle_t handle, int phase, const cudssConfig_t config, cudssData_t data,
                           const cudssMatrix_t A, cudssMatrix_t x, const cudssMatrix_t b) {
    CUDSS_CALL({
        live(handle).start_work();
        require(live(data).handle == handle, "the data belongs to another handle");
        require(live(A).nonzeros >= 0 && live(x).nonzeros < 0 && live(b).nonzeros < 0, "operands are out of order");
        require(x->rows == A->rows && b->rows == A->rows, "operands differ in size");
        require(data->info == 0, "an earlier failure is still on record");
        if (phase == CUDSS_PHASE_ANALYSIS) return data->analyse(live(config), *A);
        require(data->ldl != nullptr, "called before the analysis");
        require(data->hybrid == live(config).is(CUDSS_CONFIG_HYBRID_MEMORY_MODE, 1), "hybrid mode changed");
        if (phase == CUDSS_PHASE_FACTORIZATION) return data->factorize(*config, *A);
        require(phase == CUDSS_PHASE_SOLVE && data->factorised, "an unknown phase, or a solve with no factor");
        data->ldl->solve(b->values, x->values);
    });
}

// Stands in for cuDSS, against NVIDIA's header. It never pivots. It keeps an order that it is given, and
// otherwise takes one of its own. Machine.quirks can make it reject an order, miscount the inertia, or be slow.
#include <cudss.h>

#include <chrono>
#include <cstring>
#include <numeric>
#include <thread>

#include "library.h"

constexpr int NOT_SUPPORTED = 4, EXECUTION_FAILED = 5;

// The blocks go level by level, leaves first. A row may be joined only to the blocks above or below its own.
static void require_tree(const Pattern& pattern, const std::vector<int>& sizes, int levels) {
    require(sizes.size() == (1u << levels) - 1, "the tree does not have 2^levels - 1 blocks");
    std::vector<int> node_of, size_of(1 << levels);  // Nodes are numbered as in a heap, with the root at 1.
    auto size = sizes.begin();
    for (int first = 1 << (levels - 1); first; first /= 2)
        for (int node = first; node < 2 * first; ++node, ++size) {
            require(*size >= 0, "a block has a negative size");
            node_of.insert(node_of.end(), size_of[node] = *size, node);
        }
    require(int(node_of.size()) == pattern.size(), "the blocks do not add up to the matrix");
    for (int node = 2; node < 1 << levels; ++node)
        require(size_of[node / 2] || !size_of[node], "an empty separator has children");
    for (int i = 0; i < pattern.size(); ++i)
        for (int p = pattern.start[i]; p < pattern.start[i + 1] && pattern.index[p] < i; ++p) {
            int node = node_of[pattern.index[p]];
            while (node > node_of[i]) node /= 2;
            require(node == node_of[i], "a separator does not separate");
        }
}

// Short rows go first, and ties go backwards, so that it is not the order that the matrix came in.
static std::vector<int> own_order(const Pattern& pattern) {
    std::vector<int> order(pattern.size());
    std::iota(order.rbegin(), order.rend(), 0);
    const auto size_class = [&](int i) { return std::ilogb(pattern.start[i + 1] - pattern.start[i]); };
    std::stable_sort(order.begin(), order.end(), [&](int i, int j) { return size_class(i) < size_class(j); });
    return order;
}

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
    std::vector<int> user_order, tree;
    const volatile int* interrupt = nullptr;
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
        ask("call", 0, "cudss analysis");
        hybrid = config.is(CUDSS_CONFIG_HYBRID_MEMORY_MODE, 1);
        if (config.is(CUDSS_CONFIG_DETERMINISTIC_MODE, 1)) {
            require(!hybrid, "deterministic mode does not go with hybrid memory");
            ask("call", 0, "cudss deterministic analysis");
        }
        const Pattern pattern = A.pattern();
        pattern.require_symmetric(A.values);
        std::vector<int> order = order_for(config, pattern);
        work_for(ask("quirk", 0, "analysis milliseconds"));
        ldl = std::make_unique<Ldl>(pattern, std::move(order));
    }

    std::vector<int> order_for(const cudssConfig& config, const Pattern& pattern) const {
        const bool is_natural = config.is(CUDSS_CONFIG_REORDERING_ALG, CUDSS_REORDERING_ALG_NONE);
        if (user_order.empty()) {
            require(tree.empty(), "a tree was given without its order");
            ask("call", 0, is_natural ? "cudss order without a tree" : "cudss ordering");
            return is_natural ? std::vector<int>() : own_order(pattern);
        }
        if (ask("quirk", 0, "rejects an order")) throw Refusal{NOT_SUPPORTED, ""};
        require(!is_natural, "the levels of a tree apply only to nested dissection");
        require(int(user_order.size()) == pattern.size(), "the order has the wrong length");
        for (int i = 0; i < pattern.size(); ++i)
            require(user_order[i] == i, "the direction of a permutation is not documented, so only the identity will do");
        const auto levels = config.settings.find(CUDSS_CONFIG_ND_NLEVELS);
        if (tree.empty()) ask("call", 0, "cudss order without a tree");
        else require_tree(pattern, tree, levels == config.settings.end() ? 10 : levels->second);
        return user_order;
    }

    // Work on the host, which only the interrupt flag cuts short.
    void work_for(long long milliseconds) const {
        for (long long done = 0; !(interrupt && *interrupt); ++done) {
            if (done >= milliseconds) return;
            std::this_thread::sleep_for(std::chrono::milliseconds(1));
        }
        ask("call", 0, "cudss interrupted");
        throw Refusal{EXECUTION_FAILED, ""};
    }

    void factorize(const cudssConfig& config, const cudssMatrix& A) {
        ldl->pattern.require_same(A.pattern());
        if (!reserved) reserve(bytes_to_take(config));
        if (hybrid) work_for(ask("quirk", 0, "hybrid factorisation milliseconds"));
        waits_at_launch = ask("waits");
        const bool spoilt = ask("bad pivot");
        inertia[0] = inertia[1] = 0;
        info = 1 + ldl->factorize(A.values, [&](double& pivot) {
            if (spoilt || (A.type == CUDSS_MTYPE_SPD && pivot <= 0)) return false;
            if (std::fabs(pivot) < config.pivot_epsilon) pivot = std::copysign(config.pivot_epsilon, pivot);
            ++inertia[pivot < 0];
            return true;
        });
        const int miscounted = ask("quirk", 0, "wrong inertia");
        inertia[0] += miscounted, inertia[1] -= miscounted;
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
        require(live(data).handle == handle, "the data belongs to another handle");
        if (item == CUDSS_DATA_INFO) return copy_value<int>(&data->info, value, bytes);
        require_on_host(value, "a value");
        require(bytes % sizeof(int) == 0, "a value has the wrong size");
        const int* numbers = static_cast<const int*>(value);
        if (item == CUDSS_DATA_USER_HOST_INTERRUPT) return void(data->interrupt = numbers);
        require(!data->ldl, "an order was given after the analysis");
        require(item == CUDSS_DATA_USER_PERM || item == CUDSS_DATA_USER_ND_PARTITION_TREE, "not stood in for");
        (item == CUDSS_DATA_USER_PERM ? data->user_order : data->tree).assign(numbers, numbers + bytes / sizeof(int));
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

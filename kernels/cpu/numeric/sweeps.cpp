// Runs the shared passes on the CPU. Totals are kept by fixed chunks, so threads do not change the bits.
#include "numeric/sweeps.h"

#include <algorithm>
#include <limits>
#include <type_traits>

#include "common/arrays.h"
#include "numeric/pool.h"
#include "numeric/simd.h"
#include "shared/passes.h"
#include "shared/pdhg.h"

namespace gpuipm {
namespace {

using passes::Index;

constexpr Index kChunk = 4096;

template <class T>
using Bound = std::conditional_t<std::is_pointer_v<T>, Out<std::remove_pointer_t<T>>, T>;

template <class T>
T unbound(const Bound<T>& value) {
    if constexpr (std::is_pointer_v<T>) return value.data();
    else return value;
}

template <auto pass, class Totals, class... Arguments>
INLINED void run_range(Index first, Index end, Totals& totals, Arguments... arguments) {
    INDEPENDENT_STEPS
    for (Index i = first; i < end; ++i) pass(i, totals, arguments...);
}

// For a pass that starts with one count. The loops run over the distance from it, whose sign the compiler knows,
// so neither has to test which side an index is on.
template <auto pass, class Totals, class... Rest>
INLINED void run_range(Index first, Index end, Totals& totals, Index count, Rest... rest) {
    const Index before_end = std::min<Index>(end - count, 0), after_first = std::max<Index>(first - count, 0);
    const int after = int(std::max(end - count, after_first) - after_first);
    INDEPENDENT_STEPS
    for (Index d = first - count; d < before_end; ++d) pass(count + d, totals, count, rest...);
    INDEPENDENT_STEPS
    for (int t = 0; t < after; ++t) pass(count + (after_first + t), totals, count, rest...);
}

// For a pass that starts with `lowers` and `uppers`. Each kind of column gets a loop without its tests.
template <auto pass, class Totals, class... Rest>
INLINED void run_range(Index first, Index end, Totals& totals, Index lowers, Index uppers, Rest... rest) {
    constexpr Index kAll = std::numeric_limits<Index>::max(), kNone = std::numeric_limits<Index>::min();
    const Index boxed_end = std::clamp(uppers, first, end), bounded_end = std::clamp(lowers, first, end);
    INDEPENDENT_STEPS
    for (Index j = first; j < boxed_end; ++j) {
        if (j >= lowers) __builtin_unreachable();
        pass(j, totals, lowers, kAll, rest...);
    }
    INDEPENDENT_STEPS
    for (Index j = boxed_end; j < bounded_end; ++j) pass(j, totals, kAll, kNone, rest...);
    INDEPENDENT_STEPS
    for (Index j = bounded_end; j < end; ++j) pass(j, totals, kNone, kNone, rest...);
}

template <auto pass, class Totals, class... Arguments>
INLINED Totals totals_of(Index first, Index end, Arguments... arguments) {
    Totals totals{};
    run_range<pass>(first, end, totals, arguments...);
    return Totals(totals);  // The copy lets the sums stay in registers.
}

template <auto pass, class Totals, class... Arguments>
void run_chunk(Index first, Index end, Totals* result, Arguments... arguments) {
    *result = WITH_VECTORS(totals_of<pass, Totals>(first, end, arguments...));
}

template <auto pass, class Totals, class... Arguments>
Owned<double> sweep(Pool& pool, Index size, Bound<Arguments>... arguments) {
    Totals whole{};
    if (size <= kChunk) {
        run_chunk<pass>(0, size, &whole, unbound<Arguments>(arguments)...);
    } else {
        nb::gil_scoped_release released;
        std::vector<Totals> chunks((size + kChunk - 1) / kChunk);
        const int count = int(chunks.size()), pieces = std::clamp(count / 2, 1, pool.threads());
        pool.run(pieces, [&](int piece, int) {
            for (int k = count * piece / pieces; k < count * (piece + 1) / pieces; ++k)
                run_chunk<pass>(k * kChunk, std::min(size, (k + 1) * kChunk), &chunks[k],
                                unbound<Arguments>(arguments)...);
        });
        for (const Totals& chunk : chunks) {
            for (int k = 0; k < Totals::sums; ++k) whole.sum[k] += chunk.sum[k];
            for (int k = 0; k < Totals::maxima; ++k) passes::raise_to(whole.max[k], chunk.max[k]);
        }
    }
    const Owned<double> result = empty_array<double>(Totals::sums + Totals::maxima);
    std::copy_n(whole.max, Totals::maxima, std::copy_n(whole.sum, Totals::sums, result.data()));
    return result;
}

template <auto pass, class Totals, class... Arguments>
void bind(nb::module_& module, const char* name, void (*)(Index, Totals&, Arguments...)) {
    module.def(name, &sweep<pass, Totals, Arguments...>);
}

}  // namespace

void bind_sweeps(nb::module_ module) {
#define BIND(name) bind<&passes::name>(module, #name, &passes::name);
    GPUIPM_EACH_PASS(BIND)
    GPUIPM_EACH_PDHG_PASS(BIND)
#undef BIND
}

}  // namespace gpuipm

// Four doubles at a time, on any CPU. Functions marked VECTORISED also get an AVX and FMA copy, which the
// loader picks where the CPU has them.
#pragma once

#include <cstring>

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define VECTORISED __attribute__((target_clones("fma", "default")))
#else
#define VECTORISED
#endif
#define INLINED inline __attribute__((always_inline))

namespace gpuipm {

using Four = double __attribute__((vector_size(32)));

INLINED Four load(const double* from) {
    Four value;
    std::memcpy(&value, from, sizeof value);
    return value;
}

INLINED void store(double* to, Four value) { std::memcpy(to, &value, sizeof value); }

INLINED double total(Four v) { return (v[0] + v[2]) + (v[1] + v[3]); }

}  // namespace gpuipm

// Large tables are searched at random, so with small pages most searches also miss the address cache.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#if defined(__linux__)
#include <sys/mman.h>
#endif

namespace gpuipm::mps {

// Reserves room and, as NumPy does for its large arrays, asks Linux for huge pages. A refusal changes nothing.
template <class T>
void reserve_large(std::vector<T>& values, std::size_t count) {
    values.reserve(count);
#if defined(MADV_HUGEPAGE)
    constexpr std::uintptr_t kHugePage = 1 << 21;
    const auto begin = reinterpret_cast<std::uintptr_t>(values.data());
    const auto first = (begin + kHugePage - 1) / kHugePage * kHugePage, end = begin + count * sizeof(T);
    if (first + kHugePage <= end)
        madvise(reinterpret_cast<void*>(first), (end - first) / kHugePage * kHugePage, MADV_HUGEPAGE);
#endif
}

}  // namespace gpuipm::mps

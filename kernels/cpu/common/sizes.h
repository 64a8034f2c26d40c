// Kernels trust the lengths of their arrays, so the bindings check them.
#pragma once

#include <cstddef>
#include <stdexcept>
#include <string>

namespace gpuipm {

// Python sees a ValueError.
template <class... Arrays>
void require_size(size_t wanted, const Arrays&... arrays) {
    for (const size_t size : {size_t(arrays.size())...})
        if (size != wanted)
            throw std::length_error("a vector has " + std::to_string(size) + " entries, but the kernel needs " +
                                    std::to_string(wanted));
}

}  // namespace gpuipm

#pragma once

#include <nanobind/nanobind.h>

namespace gpuipm {

// Adds name(pool, size, arguments...) -> totals for each pass of shared/passes.h.
void bind_sweeps(nanobind::module_ module);

}  // namespace gpuipm

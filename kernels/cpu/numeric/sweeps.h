#pragma once

#include <nanobind/nanobind.h>

namespace gpuipm {

// Adds name(pool, size, arguments...) -> totals for each pass of the headers in shared/.
void bind_sweeps(nanobind::module_ module);

}  // namespace gpuipm

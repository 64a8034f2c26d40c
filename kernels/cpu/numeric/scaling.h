#pragma once

#include <nanobind/nanobind.h>

namespace gpuipm {

void bind_scaling(nanobind::module_ module);

}  // namespace gpuipm

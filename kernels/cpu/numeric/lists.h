#pragma once

#include <nanobind/nanobind.h>

namespace gpuipm {

void bind_lists(nanobind::module_ module);

}  // namespace gpuipm

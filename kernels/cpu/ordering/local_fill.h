// Exact minimum local fill, on the explicit elimination graph.
#pragma once

#include <vector>

#include "common/graph.h"
#include "common/interrupt.h"

namespace gpuipm {

// Each pivot is a node whose elimination adds the fewest edges; among those, one of the least degree.
std::vector<int> least_fill_order(const Lists& graph, Interrupt& interrupt);

}  // namespace gpuipm

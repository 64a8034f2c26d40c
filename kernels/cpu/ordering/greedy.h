// Greedy fill-reducing orderings on a quotient graph: approximate minimum degree and minimum fill.
#pragma once

#include <optional>
#include <vector>

#include "common/graph.h"
#include "common/interrupt.h"
#include "ordering/score.h"

namespace gpuipm {

// Nodes with more than `dense_degree` neighbours go last. Gives up, and returns nothing, once the
// factorisation is seen to need more than `flop_limit`.
std::optional<std::vector<int>> greedy_order(const Lists& graph, Score score, int dense_degree,
                                             double flop_limit, Interrupt& interrupt);

}  // namespace gpuipm

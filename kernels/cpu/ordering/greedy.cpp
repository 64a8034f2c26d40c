#include "ordering/greedy.h"

#include "ordering/quotient_graph.h"

namespace gpuipm {

std::optional<std::vector<int>> greedy_order(const Lists& graph, Score score, int dense_degree,
                                             double flop_limit, Interrupt& interrupt) {
    QuotientGraph quotient(graph, score, dense_degree);
    double flops = 0;
    for (int step = 1; quotient.live() > 0; ++step) {
        const int live_before = quotient.live();
        const double below = quotient.eliminate_best(), top = below + live_before - quotient.live();
        flops += (top * top * top - below * below * below) / 3;
        if (flops + below * below * below / 3 > flop_limit) return std::nullopt;
        if (below > 64 || step % 256 == 0) interrupt.poll();
    }
    return quotient.order();
}

}  // namespace gpuipm

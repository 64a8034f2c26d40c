// How the panels are shared among threads.
#pragma once

#include <vector>

#include "numeric/supernodes.h"

namespace gpuipm {

struct Run {
    int first, end;  // panels
};

// Runs of panels, to be started in this order. A run may have to wait for an earlier one, never a later.
// Sorts each panel's updates into the order in which their sources finish, opposite signs first.
std::vector<Run> schedule_factorisation(Supernodes& nodes, const std::vector<double>& forming_cost, int threads);

// Each thread's fixed share of the subtrees, so that sums keep their order from run to run.
struct SolveSchedule {
    std::vector<std::vector<Run>> shares;
    std::vector<int> top;
};

SolveSchedule schedule_solves(const Supernodes& nodes, int threads);

}  // namespace gpuipm

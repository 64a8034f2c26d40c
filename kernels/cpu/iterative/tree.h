// L D L' of the arcs of a heaviest spanning forest, plus a diagonal for all else. Leaves go first: no fill.
#pragma once

#include "common/forest.h"
#include "iterative/normal.h"

namespace gpuipm::iterative {

class Tree {
public:
    // Arcs outside the forest leave `share` of their diagonal.
    void factorize(const Normal& matrix, double share);
    void solve(const double* rhs, double* out);

    Forest forest;
    std::vector<double> multiplier, inverse_pivot;  // by place; the multiplier is L's entry in the parent's row

private:
    // What the arcs between a node and its parent add to the matrix, and the rest of the node's diagonal.
    struct Joint {
        double own, across, parents, rest;
    };

    std::vector<Joint> joints_;  // by node
    std::vector<int> parent_node_;
    std::vector<double> work_;
};

}  // namespace gpuipm::iterative

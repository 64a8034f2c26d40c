#include "iterative/tree.h"

#include <cmath>

namespace gpuipm::iterative {

void Tree::factorize(const Normal& matrix, double share) {
    const int size = matrix.rows;
    const Arc* arcs = matrix.arcs.data();
    forest.build(
        size, int(matrix.arcs.size()), [=](int k) { return Edge{arcs[k].from, arcs[k].to, k}; },
        [=](int k) { return std::fabs(arcs[k].at_from * arcs[k].at_to); });

    joints_.resize(size), parent_node_.resize(size);
    multiplier.resize(size), inverse_pivot.resize(size), work_.resize(size);
    for (int k = 0; k < size; ++k) parent_node_[forest.node[k]] = forest.node[forest.parent[k]];
    for (int i = 0; i < size; ++i) joints_[i] = {0, 0, 0, matrix.besides_arcs[i]};
    auto join = [&](int child, double own, double parents) {
        joints_[child].own += own * own;
        joints_[child].across += own * parents;
        joints_[child].parents += parents * parents;
    };
    for (const Arc& arc : matrix.arcs) {
        if (parent_node_[arc.from] == arc.to) join(arc.from, arc.at_from, arc.at_to);
        else if (parent_node_[arc.to] == arc.from) join(arc.to, arc.at_to, arc.at_from);
        else {
            joints_[arc.from].rest += share * arc.at_from * arc.at_from;
            joints_[arc.to].rest += share * arc.at_to * arc.at_to;
        }
    }
    for (int k = size - 1; k >= 0; --k) {
        const Joint joint = joints_[forest.node[k]];
        inverse_pivot[k] = 1 / (joint.own + joint.rest);
        multiplier[k] = joint.across * inverse_pivot[k];
        // The Schur complement as a sum of terms that are not negative, so that no pivot is lost to cancellation.
        const double determinant = std::max(joint.own * joint.parents - joint.across * joint.across, 0.0);
        joints_[parent_node_[forest.node[k]]].rest += (joint.parents * joint.rest + determinant) * inverse_pivot[k];
    }
}

void Tree::solve(const double* rhs, double* out) {
    const int size = int(work_.size()), *node = forest.node.data(), *parent = forest.parent.data();
    double* work = work_.data();
    for (int k = 0; k < size; ++k) work[k] = rhs[node[k]];
    for (int k = size - 1; k >= 0; --k) work[parent[k]] -= multiplier[k] * work[k];
    for (int k = 0; k < size; ++k)
        out[node[k]] = work[k] = work[k] * inverse_pivot[k] - multiplier[k] * work[parent[k]];
}

}  // namespace gpuipm::iterative

// What a greedy ordering minimises: the degree, or Rothberg and Eisenstat's mean fill.
#pragma once

#include <cmath>

namespace gpuipm {

enum class Score { kDegree, kFill };

constexpr int kFillResolution = 8;

inline int key_count(Score score, int nodes) { return (score == Score::kFill ? kFillResolution : 1) * nodes + 1; }

// For `weight` merged nodes, of whose neighbours `in_clique` are joined already.
inline int key_of(Score score, int degree, int in_clique, int weight) {
    if (score == Score::kDegree) return degree;
    // Dividing by the whole weight favours large merged nodes so much that fronts can run away.
    const double d = degree, c = in_clique, w = weight, fill = d * (d - 1) - c * (c - 1);
    return int(kFillResolution * std::sqrt(weight == 1 ? fill : fill / std::sqrt(w * std::sqrt(w))));
}

}  // namespace gpuipm

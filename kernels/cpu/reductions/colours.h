// One round of colour refinement. A colour is a 64-bit hash, and sums wrap around, so their order does not matter.
#pragma once

#include <cstdint>
#include <vector>

#include "common/graph.h"

namespace gpuipm {

// Scrambles the bits, one to one.
inline uint64_t mixed(uint64_t key) {
    key = (key ^ (key >> 32)) * 0x9E3779B97F4A7C15u;
    key = (key ^ (key >> 32)) * 0xBF58476D1CE4E5B9u;
    return key ^ (key >> 29);
}

// Mixes into each column's colour those of its rows, and then into each row's the new ones of its columns.
// `weights` has a hash of each entry.
inline void recolour(const Lists& matrix, const uint64_t* weights, int row_count, uint64_t* rows, uint64_t* columns) {
    std::vector<uint64_t> next(rows, rows + row_count);
    for (int j = 0; j < matrix.count; ++j) {
        const int first = matrix.start[j], end = matrix.start[j + 1];
        uint64_t colour = columns[j];
        for (int q = first; q < end; ++q) colour += (weights[q] | 1) * rows[matrix.index[q]];
        columns[j] = colour = mixed(colour);
        for (int q = first; q < end; ++q) next[matrix.index[q]] += (weights[q] | 1) * colour;
    }
    for (int i = 0; i < row_count; ++i) rows[i] = mixed(next[i]);
}

}  // namespace gpuipm

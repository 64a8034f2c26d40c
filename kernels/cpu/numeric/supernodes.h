// The symbolic analysis: the factor's pattern as dense panels, and who updates whom.
#pragma once

#include <cstdint>
#include <vector>

#include "common/graph.h"

namespace gpuipm {

// Adjacent columns of the factor with one pattern and one sign: a supernode, or a slice of a wide one.
// It is stored by columns, `height` rows each, of which the first `width` are its own.
struct Panel {
    int64_t values, rows;  // where its entries and its row numbers start
    int first, width, height;
    int sign;
};

// Rows `offset` to `offset + span - 1` of the source panel are columns of the panel that this updates.
struct Update {
    int source, offset, span;
};

struct Supernodes {
    std::vector<int> order;     // the matrix's row at each position
    std::vector<Panel> panels;  // in postorder
    std::vector<int> parent;    // by panel; -1 at a root
    std::vector<int> rows;
    std::vector<int64_t> update_start;  // by panel
    std::vector<Update> updates;
    int64_t entries = 0;
    int tallest = 0;

    Supernodes(const Lists& graph, const std::vector<int>& given_order, const bool* negative);

    int size() const { return int(order.size()); }

private:
    void list_updates(const std::vector<int>& first_slice);
};

constexpr int kWidestPanel = 256;

}  // namespace gpuipm

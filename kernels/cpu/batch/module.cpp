// What a batch needs on the CPU: the pattern of its factor, which a GPU uses too, and the kernels of its members.
#include <nanobind/stl/tuple.h>

#include "batch/block.h"
#include "common/interrupt.h"

using namespace gpuipm;

namespace {

struct Elimination {
    std::vector<int> start{0}, row, target;
};

// Column j of L joins the later neighbours of row order[j] and the columns of its children in the elimination tree.
void find_columns(int size, const int* start, const int* index, const int* order, Elimination& found) {
    std::vector<int> position(size), seen(size, -1), child(size, -1), sibling(size, -1), &row = found.row;
    for (int j = 0; j < size; ++j) position[order[j]] = j;
    for (int j = 0; j < size; ++j) {
        const auto add = [&](int i) {
            if (i >= j && std::exchange(seen[i], j) != j) row.push_back(i);
        };
        add(j);
        for (int p = start[order[j]]; p < start[order[j] + 1]; ++p) add(position[index[p]]);
        for (int c = child[j]; c >= 0; c = sibling[c])
            for (int p = found.start[c]; p < found.start[c + 1]; ++p) add(row[p]);
        std::sort(row.begin() + found.start[j], row.end());
        found.start.push_back(int(row.size()));
        if (found.start[j + 1] > found.start[j] + 1) sibling[j] = std::exchange(child[row[found.start[j] + 1]], j);
    }
}

// Entries q <= p of a panel's last column update the entry in row row[p] of column row[q].
void find_targets(int size, const int* negative, Elimination& found, Interrupt& interrupt) {
    const std::vector<int>&start = found.start, &row = found.row;
    for (int j = 0; j < size; ++j) {
        j += batch::panel_width({size, start.data(), row.data(), nullptr, negative}, j) - 1;
        interrupt.poll();
        for (int q = start[j] + 1; q < start[j + 1]; ++q)
            for (int p = q, entry = start[row[q]]; p < start[j + 1]; ++p) {
                while (row[entry] != row[p]) ++entry;
                found.target.push_back(entry);
            }
    }
}

}  // namespace

NB_MODULE(batch, m) {
    import_numpy();
    m.attr("LANES") = batch::LANES;
    m.def("eliminate", [](In<int> start, In<int> index, In<int> order, In<int> negative, nb::handle check) {
        Elimination found;
        Interrupt interrupt(check);
        {
            nb::gil_scoped_release released;
            find_columns(int(order.size()), start.data(), index.data(), order.data(), found);
            find_targets(int(order.size()), negative.data(), found, interrupt);
        }
        return std::tuple(to_numpy(std::move(found.start)), to_numpy(std::move(found.row)),
                          to_numpy(std::move(found.target)));
    });
    bind_member_algebra(m);
    bind_member_sweeps(m.def_submodule("passes"));
}

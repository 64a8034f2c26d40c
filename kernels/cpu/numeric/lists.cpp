// Checks and rearranges the three arrays of a compressed matrix: where each list starts, its indices, its values.
#include "numeric/lists.h"

#include <cmath>
#include <numeric>

#include "common/arrays.h"

namespace gpuipm {
namespace {

// Whether each list's indices rise within 0 to inner - 1, with values that are finite and not zero. Trusts nothing.
template <class Index>
bool is_canonical(In<Index> starts, In<Index> indices, In<double> values, int64_t inner) {
    const Index *start = starts.data(), *index = indices.data();
    if (starts.size() == 0 || start[0] != 0 || indices.size() != values.size()) return false;
    const size_t lists = starts.size() - 1, entries = indices.size();
    if (size_t(start[lists]) != entries || !std::is_sorted(start, start + lists + 1)) return false;
    nb::gil_scoped_release released;
    bool sound = true;
    for (size_t q = 0; q < entries; ++q)
        sound &= (index[q] >= 0) & (index[q] < inner) & (values(q) != 0) & std::isfinite(values(q));
    // An index may fail to rise only where a list starts. Counting both spares a mispredicted loop exit a list.
    int64_t falls = 0;
    for (size_t q = 1; q < entries; ++q) falls += index[q] <= index[q - 1];
    for (size_t j = 1; j < lists; ++j)
        if (start[j] > 0 && start[j] < start[j + 1]) falls -= index[start[j]] <= index[start[j] - 1];
    return sound && falls == 0;
}

// The indices of each new list rise.
nb::tuple transpose(In<int> start, In<int> index, In<double> value, int inner) {
    const int lists = int(start.size()) - 1, entries = start(lists);
    const Owned<int> new_start = empty_array<int>(inner + 1), new_index = empty_array<int>(entries);
    const Owned<double> new_value = empty_array<double>(entries);
    without_gil([&] {
        int* next = new_start.data() + 1;  // each list's start at first, and so the next one's at the end
        std::fill_n(new_start.data(), inner + 1, 0);
        for (int q = 0; q < entries; ++q) ++next[index(q)];
        std::exclusive_scan(next, next + inner, next, 0);
        for (int j = 0; j < lists; ++j)
            for (int q = start(j), end = start(j + 1); q < end; ++q) {
                const int slot = next[index(q)]++;
                new_index(slot) = j;
                new_value(slot) = value(q);
            }
    });
    return nb::make_tuple(new_value, new_index, new_start);
}

nb::tuple take(In<int> start, In<int> index, In<double> value, In<int64_t> wanted) {
    const Owned<int> new_start = empty_array<int>(wanted.size() + 1);
    new_start(0) = 0;
    for (size_t k = 0; k < wanted.size(); ++k) {
        if (size_t(wanted(k)) >= start.size() - 1) throw nb::index_error("the matrix has no such list");
        new_start(k + 1) = new_start(k) + start(wanted(k) + 1) - start(wanted(k));
    }
    const Owned<int> new_index = empty_array<int>(new_start(wanted.size()));
    const Owned<double> new_value = empty_array<double>(new_index.size());
    without_gil([&] {
        for (size_t k = 0, slot = 0; k < wanted.size(); ++k)
            for (int q = start(wanted(k)), end = start(wanted(k) + 1); q < end; ++q, ++slot)
                new_index(slot) = index(q), new_value(slot) = value(q);
    });
    return nb::make_tuple(new_value, new_index, new_start);
}

}  // namespace

void bind_lists(nb::module_ module) {
    const auto exact = nb::arg().noconvert();
    module.def("is_canonical", &is_canonical<int>, exact, exact, nb::arg(), nb::arg());
    module.def("is_canonical", &is_canonical<int64_t>);
    module.def("transpose", &transpose);
    module.def("take", &take);
}

}  // namespace gpuipm

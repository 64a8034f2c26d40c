// Runs the shared passes on all members of a batch, with the members across the vector lanes.
//
// Entry i of member k is at i * width + k. So a pass runs unchanged if its indices and counts are multiplied by
// the width, and its vectors start at the member. Each number that it takes may differ between members.
#include "batch/block.h"

namespace gpuipm {
namespace {

using batch::LANES;

// Totals stay in registers for a few rows. In a wide batch, so many streams would defeat the prefetcher.
constexpr Index kRows = 8, kWide = 64;

template <class T>
struct Argument {  // a vector
    static constexpr bool varies = false;
    T data;
    Argument(nb::handle given, Index width, double*&) : data(Block(given, width).data) {}
    template <bool>
    INLINED T of(Index member) const { return data + member; }
};

template <>
struct Argument<Index> {
    static constexpr bool varies = false;
    Index value;
    Argument(nb::handle given, Index width, double*&) : value(nb::cast<Index>(given) * width) {}
    template <bool>
    INLINED Index of(Index) const { return value; }
};

template <>
struct Argument<double> {
    bool varies;
    const double* values;
    double first;

    // One number for all members is repeated in `room`.
    Argument(nb::handle given, Index width, double*& room) : varies(PyArray_Check(given.ptr())), values(room) {
        if (varies) values = Block(given, width, 1).data;
        else room = std::fill_n(room, width, nb::cast<double>(given));
        first = values[0];
    }
    template <bool any_varies>
    INLINED double of(Index member) const { return any_varies ? values[member] : first; }
};

template <class Totals>
INLINED double& total(Totals& totals, int t) {
    return t < Totals::sums ? totals.sum[t] : totals.max[t - Totals::sums];
}

// If no number varies between members, a pass's tests of them are branches, and not masks.
template <bool any_varies, auto pass, class Totals, class... Parameters>
INLINED void run(Index size, Index width, double* totals, Argument<Parameters>... arguments) {
    constexpr int count = Totals::sums + Totals::maxima;
    const Index rows = width > kWide ? 1 : kRows;
    for (Index first = 0; first < size; first += rows) {
        for (Index member = 0; member < width; member += LANES) {
            double found[count + 1][LANES];
            for (int t = 0; t < count; ++t) std::copy_n(totals + t * width + member, LANES, found[t]);
            for (Index i = first; i < std::min(first + rows, size); ++i) {
                INDEPENDENT_STEPS
#pragma GCC unroll 1
                for (int k = 0; k < LANES; ++k) {
                    Totals own;
#pragma GCC unroll 16
                    for (int t = 0; t < count; ++t) total(own, t) = found[t][k];
                    pass(i * width, own, arguments.template of<any_varies>(member + k)...);
#pragma GCC unroll 16
                    for (int t = 0; t < count; ++t) found[t][k] = total(own, t);
                }
            }
            for (int t = 0; t < count; ++t) std::copy_n(found[t], LANES, totals + t * width + member);
        }
    }
}

template <class>
using Given = nb::handle;

template <auto pass, class Totals, class... Parameters>
Owned<double> sweep(Index size, Index width, Given<Parameters>... given) {
    const Owned<double> totals = empty_array<double>((Totals::sums + Totals::maxima) * width);
    std::fill_n(totals.data(), totals.size(), 0.0);
    std::vector<double> numbers((0 + ... + std::is_same_v<Parameters, double>) * width);
    [[maybe_unused]] double* room = numbers.data();
    [&](Argument<Parameters>... arguments) {
        const auto released = release_if_long(size * width);
        if ((arguments.varies || ...))
            WITH_WIDE_VECTORS(run<true, pass, Totals, Parameters...>(size, width, totals.data(), arguments...));
        else WITH_WIDE_VECTORS(run<false, pass, Totals, Parameters...>(size, width, totals.data(), arguments...));
    }(Argument<Parameters>(given, width, room)...);
    return totals;
}

template <auto pass, class Totals, class... Parameters>
void bind(nb::module_& module, const char* name, void (*)(Index, Totals&, Parameters...)) {
    module.def(name, &sweep<pass, Totals, Parameters...>);
}

}  // namespace

void bind_member_sweeps(nb::module_ module) {
#define BIND(name) bind<&passes::name>(module, #name, &passes::name);
    GPUIPM_EACH_PASS(BIND)
#undef BIND
}

}  // namespace gpuipm

// Sparse products and the LDL' factor of a batch, eight members at a time.
#include <memory>

#include "batch/block.h"

namespace gpuipm {
namespace {

using batch::LANES;

struct Lanes {
    using Half = double __attribute__((vector_size(32), aligned(8)));
    Half low, high;
};
static_assert(sizeof(Lanes) == LANES * sizeof(double));

INLINED Lanes operator+(const Lanes& a, const Lanes& b) { return {a.low + b.low, a.high + b.high}; }
INLINED Lanes operator-(const Lanes& a, const Lanes& b) { return {a.low - b.low, a.high - b.high}; }
INLINED Lanes operator*(const Lanes& a, const Lanes& b) { return {a.low * b.low, a.high * b.high}; }
INLINED Lanes operator*(const Lanes& a, double b) { return {a.low * b, a.high * b}; }

INLINED Lanes inverse_pivot(const Lanes& pivot, const Lanes& floor) {
    Lanes inverse{};
    for (int k = 0; k < LANES / 2; ++k) {
        inverse.low[k] = batch::inverse_pivot(pivot.low[k], floor.low[k]);
        inverse.high[k] = batch::inverse_pivot(pivot.high[k], floor.high[k]);
    }
    return inverse;
}

struct OneThread {
    static constexpr int size = 1;
    INLINED int rank() const { return 0; }
    INLINED void wait() const {}
    INLINED Lanes sum(const Lanes& value) const { return value; }
};

// Eight members' part of a vector, side by side. In place its entries would compete for a few cache sets.
class Tile {
public:
    explicit Tile(Index size) : memory_(new double[(size + 1) * LANES]) {}
    Lanes* data() const { return reinterpret_cast<Lanes*>((uintptr_t(memory_.get()) + 63) & ~uintptr_t(63)); }

private:
    std::unique_ptr<double[]> memory_;
};

INLINED Lanes& at(Block vector, Index width, Index i, Index member) {
    return *reinterpret_cast<Lanes*>(vector.data + i * width + member);
}

INLINED void put(Lanes& to, const Lanes& from) { to.low = from.low, to.high = from.high; }

// The factor of eight members: its entries, then its inverse pivots.
INLINED Lanes* factor_of(double* storage, batch::Pattern pattern, Index member) {
    return reinterpret_cast<Lanes*>(storage + member * (pattern.start[pattern.size] + pattern.size));
}

INLINED void multiply(Index width, batch::Rows matrix, Block x, Block out, Lanes* tile) {
    for (Index k = 0; k < width; k += LANES) {
        if (width == LANES) tile = &at(x, width, 0, 0);
        else for (Index j = 0; j < x.size; ++j) put(tile[j], at(x, width, j, k));
        for (Index i = 0; i < out.size; ++i) put(at(out, width, i, k), batch::row_product(matrix, i, tile, 1));
    }
}

INLINED void factorise(Index width, batch::Pattern pattern, batch::Rows assembly, Block source, double shift,
                       double floor, double* storage, Lanes* tile) {
    for (Index k = 0; k < width; k += LANES) {
        for (Index j = 0; j < source.size; ++j) put(tile[j], at(source, width, j, k));
        Lanes* entries = factor_of(storage, pattern, k);
        batch::factorise(OneThread(), pattern, assembly, tile, 1, shift, floor, entries,
                         entries + pattern.start[pattern.size]);
    }
}

INLINED void solve(Index width, batch::Pattern pattern, const int* order, double* storage, Block rhs, Block out,
                   Lanes* tile) {
    for (Index k = 0; k < width; k += LANES) {
        for (int j = 0; j < pattern.size; ++j) put(tile[j], at(rhs, width, order[j], k));
        const Lanes* entries = factor_of(storage, pattern, k);
        batch::solve(OneThread(), pattern, entries, entries + pattern.start[pattern.size], tile);
        for (int j = 0; j < pattern.size; ++j) put(at(out, width, order[j], k), tile[j]);
    }
}

void require_storage(Index width, Index size, const In<int>& start, const Out<double>& storage) {
    if (Index(start.size()) != size + 1 || Index(storage.size()) < width * (start(size) + size))
        throw std::invalid_argument("the storage does not fit the factor");
}

}  // namespace

// The arguments are those of the kernels in kernels/cuda/batch/members.cu.
void bind_member_algebra(nb::module_& module) {
    module.def("multiply_members", [](Index width, Index rows, In<int> start, In<int> index, In<double> value,
                                      nb::handle x, nb::handle out) {
        const Block from(x, width), to(out, width, rows);
        nb::gil_scoped_release released;
        WITH_VECTORS(multiply(width, {start.data(), index.data(), value.data()}, from, to, Tile(from.size).data()));
    });
    module.def("factorise_members", [](Index width, int size, In<int> start, In<int> row, In<int> target,
                                       In<int> negative, In<int> term_start, In<int> term_index, In<double> term_value,
                                       nb::handle source, double shift, double floor, Out<double> storage) {
        require_storage(width, size, start, storage);
        const Block from(source, width);
        nb::gil_scoped_release released;
        WITH_VECTORS(factorise(width, {size, start.data(), row.data(), target.data(), negative.data()},
                               {term_start.data(), term_index.data(), term_value.data()}, from, shift, floor,
                               storage.data(), Tile(from.size).data()));
    });
    module.def("solve_members", [](Index width, int size, In<int> start, In<int> row, In<int> order,
                                   Out<double> storage, nb::handle rhs, nb::handle out) {
        require_storage(width, size, start, storage);
        const Block from(rhs, width, size), to(out, width, size);
        nb::gil_scoped_release released;
        WITH_VECTORS(solve(width, {size, start.data(), row.data(), nullptr, nullptr}, order.data(), storage.data(),
                           from, to, Tile(size).data()));
    });
}

}  // namespace gpuipm

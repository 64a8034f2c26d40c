// The LU factors of a basis B, with Forrest-Tomlin updates.
//
// L and U are indexed by slot: a pivot's place in the order of elimination. An update retires the slot
// of the column that leaves and opens a new one after all the others. The spike becomes the new slot's
// column of U, and the row operation that restores the triangle becomes its row of L. Both factors thus
// stay plain triangles, kept by rows and by columns, and every solve is two hypersparse substitutions.
#pragma once

#include "elimination.h"
#include "triangular.h"

namespace gpuipm::simplex {

class Lu {
public:
    // Takes the factors of an m by m matrix of full rank. Its columns are called positions.
    void assemble(const Factors& factors);

    // B result = rhs. The right-hand side may repeat an index, and is indexed by row; the result, by position.
    void solve(Span<const Entry> rhs, Packed& result);
    // B' result = rhs, from positions to rows.
    void solve_transposed(Span<const Entry> rhs, Packed& result);

    // An update needs the first half of two solves. The second halves are there for callers who want them.
    void begin_entering(Span<const Entry> column);
    void finish_entering(Packed& result);  // B^-1 column
    void begin_leaving(int position);
    void finish_leaving(Packed& result);  // that row of B^-1

    // The leaving position's entry of B^-1 column, from the two halves.
    double pivot();
    void update(int position, double pivot);

    int updates() const { return slots_ - m_; }
    // Full, or the updates have cost the solves as much as factoring again would, or take too much memory.
    bool worn() const {
        return slots_ == capacity_ || update_work_ > factor_work_ || update_entries_ > most_update_entries_;
    }
    // Of all factorisations and solves so far.
    double work() const { return all_factor_work_ + substitution_.work(); }

private:
    void solve_lower(Span<const Entry> rhs, Packed& half);
    void solve_upper(const Packed& half, Packed& result);
    void solve_upper_transposed(Span<const Entry> rhs, Packed& half);
    void solve_lower_transposed(const Packed& half, Packed& result);
    void charge_updates(const Lists<Entry>& lines, const Packed& solution);

    int m_ = 0, slots_ = 0, capacity_ = 0;
    Lists<Entry> lower_columns_, lower_rows_, upper_columns_, upper_rows_;
    Corner lower_corner_, upper_corner_;  // the lists have the other entries
    std::vector<double> inverse_diagonal_;  // of U; 0 in a retired slot
    std::vector<int> slot_of_row_, row_of_slot_, slot_of_position_, position_of_slot_;
    double factor_work_ = 0.0, update_work_ = 0.0, all_factor_work_ = 0.0;
    std::size_t update_entries_ = 0, most_update_entries_ = 0;

    Substitution substitution_;
    Packed spike_, leaving_half_, half_;
    std::vector<double> scattered_;
};

}  // namespace gpuipm::simplex

#include "lu.h"

namespace gpuipm::simplex {
namespace {

constexpr int kFewestUpdates = 100, kRowsPerUpdate = 8;
// The updates may hold this many entries, and this multiple of the factors' own.
constexpr std::size_t kFreeUpdateEntries = 1'000'000, kUpdateGrowth = 2;
constexpr double kWorkPerRow = 60.0, kWorkPerEntry = 15.0;  // of factoring, apart from the arithmetic
constexpr int kSmallestCorner = 200, kCornerPerUpdate = 4;

// Copies each pivot's line, with its indices turned into slots.
template <class Line>
void renumber(int m, Line line, const std::vector<int>& slot_of, int capacity, Lists<Entry>& to, Corner& corner) {
    const int sparse = std::min(m, corner.first());
    std::vector<int> room(capacity, 0);
    for (int k = 0; k < sparse; ++k) room[k] = line(k).size();
    to.reset(room);
    for (int k = 0; k < sparse; ++k)
        for (const Entry& entry : line(k)) to.append(k, {slot_of[entry.index], entry.value});
    for (int k = sparse; k < m; ++k)
        for (const Entry& entry : line(k)) corner.set(k, slot_of[entry.index], entry.value);
}

// The number of last pivots for which dense storage saves the solves most, or 0.
int corner_size(const Factors& factors) {
    const int m = static_cast<int>(factors.pivots.size());
    int best = 0;
    double entries = 0.0, best_saving = 0.0;
    for (int size = 1; size <= m; ++size) {
        entries += factors.lower_of(m - size).size() + factors.upper_of(m - size).size();
        const double saving = entries - Corner::kWorkPerEntry * size * size;
        if (saving > best_saving && size >= kSmallestCorner) best = size, best_saving = saving;
    }
    return best;
}

}  // namespace

void Lu::assemble(const Factors& factors) {
    slots_ = m_ = static_cast<int>(factors.pivots.size());
    const int dense = corner_size(factors);
    capacity_ = m_ + kFewestUpdates + (dense ? dense / kCornerPerUpdate : m_ / kRowsPerUpdate);
    for (Corner* corner : {&lower_corner_, &upper_corner_}) corner->reset(dense ? m_ - dense : capacity_, capacity_);
    for (auto* map : {&slot_of_row_, &row_of_slot_, &slot_of_position_, &position_of_slot_})
        map->resize(capacity_);
    inverse_diagonal_.resize(capacity_);
    scattered_.resize(capacity_);
    substitution_.resize(capacity_);
    for (int k = 0; k < m_; ++k) {
        const Factors::Pivot& pivot = factors.pivots[k];
        slot_of_row_[row_of_slot_[k] = pivot.row] = k;
        slot_of_position_[position_of_slot_[k] = pivot.column] = k;
        inverse_diagonal_[k] = 1.0 / pivot.value;
    }
    renumber(m_, [&](int k) { return factors.lower_of(k); }, slot_of_row_, capacity_, lower_columns_, lower_corner_);
    renumber(m_, [&](int k) { return factors.upper_of(k); }, slot_of_position_, capacity_, upper_rows_,
             upper_corner_);
    transpose(m_, [&](int k) { return lower_columns_[k]; }, capacity_, lower_rows_);
    transpose(m_, [&](int k) { return upper_rows_[k]; }, capacity_, upper_columns_);
    factor_work_ = factors.work + kWorkPerRow * m_ + kWorkPerEntry * (factors.lower.size() + factors.upper.size());
    all_factor_work_ += factor_work_;
    update_work_ = 0.0;
    update_entries_ = 0;
    most_update_entries_ = kFreeUpdateEntries + kUpdateGrowth * (m_ + factors.lower.size() + factors.upper.size());
}

void Lu::solve(Span<const Entry> rhs, Packed& result) {
    solve_lower(rhs, half_);
    solve_upper(half_, result);
}

void Lu::solve_transposed(Span<const Entry> rhs, Packed& result) {
    solve_upper_transposed(rhs, half_);
    solve_lower_transposed(half_, result);
}

void Lu::begin_entering(Span<const Entry> column) { solve_lower(column, spike_); }

void Lu::finish_entering(Packed& result) { solve_upper(spike_, result); }

void Lu::begin_leaving(int position) {
    const Entry unit{position, 1.0};
    solve_upper_transposed({&unit, &unit + 1}, leaving_half_);
}

void Lu::finish_leaving(Packed& result) { solve_lower_transposed(leaving_half_, result); }

double Lu::pivot() {
    double sum = 0.0;
    for (const Entry& entry : spike_) scattered_[entry.index] = entry.value;
    for (const Entry& entry : leaving_half_) sum += entry.value * scattered_[entry.index];
    for (const Entry& entry : spike_) scattered_[entry.index] = 0.0;
    return sum;
}

// With w = U^-T e_old, the combination u_old,old w of U's rows is zero in every column that stays.
void Lu::update(int position, double pivot) {
    const int old = slot_of_position_[position], fresh = slots_++;
    const double diagonal = 1.0 / std::exchange(inverse_diagonal_[old], 0.0);
    for (const Entry& entry : leaving_half_) {
        if (lower_corner_.holds(fresh, entry.index)) {
            lower_corner_.set(fresh, entry.index, -diagonal * entry.value);
            continue;
        }
        lower_rows_.append(fresh, {entry.index, -diagonal * entry.value});
        lower_columns_.append(entry.index, {fresh, -diagonal * entry.value});
    }
    for (const Entry& entry : spike_) {
        if (inverse_diagonal_[entry.index] == 0.0) continue;
        if (upper_corner_.holds(fresh, entry.index)) {
            upper_corner_.set(fresh, entry.index, entry.value);
            continue;
        }
        upper_columns_.append(fresh, entry);
        upper_rows_.append(entry.index, {fresh, entry.value});
    }
    update_entries_ += leaving_half_.size() + spike_.size();
    inverse_diagonal_[fresh] = 1.0 / (diagonal * pivot);
    slot_of_position_[position] = fresh;
    position_of_slot_[fresh] = position;
}

void Lu::solve_lower(Span<const Entry> rhs, Packed& half) {
    for (const Entry& entry : rhs) substitution_.add(slot_of_row_[entry.index], entry.value);
    substitution_.solve<Direction::kForward>(lower_columns_, lower_corner_, nullptr, slots_, half);
}

void Lu::solve_upper(const Packed& half, Packed& result) {
    for (const Entry& entry : half) substitution_.add(entry.index, entry.value);
    substitution_.solve<Direction::kBackward>(upper_columns_, upper_corner_, inverse_diagonal_.data(), slots_, result);
    charge_updates(upper_columns_, result);
    for (Entry& entry : result) entry.index = position_of_slot_[entry.index];
}

void Lu::solve_upper_transposed(Span<const Entry> rhs, Packed& half) {
    for (const Entry& entry : rhs) substitution_.add(slot_of_position_[entry.index], entry.value);
    substitution_.solve<Direction::kForward>(upper_rows_, upper_corner_, inverse_diagonal_.data(), slots_, half);
}

void Lu::solve_lower_transposed(const Packed& half, Packed& result) {
    for (const Entry& entry : half) substitution_.add(entry.index, entry.value);
    substitution_.solve<Direction::kBackward>(lower_rows_, lower_corner_, nullptr, slots_, result);
    charge_updates(lower_rows_, result);
    std::size_t kept = 0;
    for (const Entry& entry : result)
        if (entry.index < m_) result[kept++] = {row_of_slot_[entry.index], entry.value};
    result.resize(kept);
}

// A backward solution starts with the updates' slots. The forward solves meet about as many of their
// entries, and the retired ones add as much again.
void Lu::charge_updates(const Lists<Entry>& lines, const Packed& solution) {
    for (const Entry& entry : solution) {
        if (entry.index < m_) break;
        const int dense = std::max(entry.index - lower_corner_.first(), 0);
        update_work_ += 3.0 * (lines.size(entry.index) + Corner::kWorkPerEntry * dense + 4);
    }
}

}  // namespace gpuipm::simplex

#include "pivoting.h"

namespace gpuipm::simplex {
namespace {

constexpr int kPushesPerPoll = 16;

double nearer_bound(const Tableau& t, int j) {
    if (t.lower[j] == -kInfinity && t.upper[j] == kInfinity) return 0.0;
    return t.x[j] - t.lower[j] <= t.upper[j] - t.x[j] ? t.lower[j] : t.upper[j];
}

// The two functions below return false if the factors proved inaccurate, and then have changed nothing.
bool push_value(Tableau& t, RatioTest& test, int j) {
    const double target = nearer_bound(t, j), distance = std::abs(target - t.x[j]);
    if (t.position_of(j) != kNone || distance == 0.0) return true;
    const double sign = target > t.x[j] ? 1.0 : -1.0;
    const Packed& column = t.column(j);
    test.primal(column, sign, distance);
    const Breakpoint* block = test.choose();
    const int position = block ? t.position_of(block->variable) : kNone;
    if (block && !t.exchange(position, j, block->pivot)) return false;

    const double move = sign * (block ? block->step() : distance);
    for (const Entry& entry : column) {
        if (entry.index == position) continue;
        const int k = t.basic()[entry.index];
        t.x[k] = std::clamp(t.x[k] - move * entry.value, t.lower[k], t.upper[k]);
    }
    const int settled = block ? block->variable : j;
    t.x[j] += move;
    t.x[settled] = !block ? target : sign * block->pivot > 0 ? t.lower[settled] : t.upper[settled];
    t.note_room(settled);
    return true;
}

bool push_reduced_cost(Tableau& t, RatioTest& test, int j) {
    const int position = t.position_of(j);
    if (position == kNone || t.z[j] == 0.0) return true;
    const double sign = t.z[j] > 0 ? 1.0 : -1.0;
    const Packed& row = t.price(t.inverse_row(position));
    test.dual(row, sign, std::abs(t.z[j]));
    const Breakpoint* block = test.choose();
    if (block && !t.exchange(position, block->variable, block->pivot)) return false;

    const double move = block ? sign * block->step() : t.z[j];
    if (move != 0.0)
        for (const Entry& entry : row) {
            const int k = entry.index;
            const double z = t.z[k] - move * entry.value;
            t.z[k] = (z < 0 ? t.can_rise(k) : t.can_fall(k)) ? 0.0 : z;
        }
    t.z[j] -= move;
    if (block) t.z[block->variable] = 0.0;
    return true;
}

template <class Push>
void push_all(Tableau& tableau, Span<const int> variables, double smallest_pivot, const Poll& poll, Push push) {
    RatioTest test(tableau, smallest_pivot);
    tableau.note_room();
    for (int k = 0; k < variables.size(); ++k) {
        if (k % kPushesPerPoll == 0) poll();
        do {
            if (tableau.needs_factoring()) tableau.factor(poll);
        } while (!push(tableau, test, variables.first[k]));
    }
}

}  // namespace

void push_primal(Tableau& tableau, Span<const int> variables, double smallest_pivot, const Poll& poll) {
    push_all(tableau, variables, smallest_pivot, poll, push_value);
}

void push_dual(Tableau& tableau, Span<const int> variables, double smallest_pivot, const Poll& poll) {
    push_all(tableau, variables, smallest_pivot, poll, push_reduced_cost);
}

}  // namespace gpuipm::simplex

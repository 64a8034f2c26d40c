#include "pivoting.h"

namespace gpuipm::simplex {

void range_basis(Tableau& tableau, double smallest_pivot, double* fall, double* rise, const Poll& poll) {
    RatioTest test(tableau, smallest_pivot);
    tableau.note_room();
    for (int j = 0; j < tableau.variable_count(); ++j) {
        poll();
        const int position = tableau.position_of(j);
        const Packed& line = position == kNone ? tableau.column(j) : tableau.price(tableau.inverse_row(position));
        for (const double sign : {-1.0, 1.0}) {
            if (position == kNone)
                test.primal(line, sign, kInfinity);
            else
                test.dual(line, sign, kInfinity);
            (sign < 0 ? fall : rise)[j] = test.exact_step();
        }
    }
}

}  // namespace gpuipm::simplex

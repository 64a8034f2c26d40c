// Divides a pass among threads so that each result has one writer, and does not depend on their number.
#pragma once

#include <algorithm>

#include "numeric/pool.h"
#include "reductions/triplets.h"

namespace gpuipm {

constexpr Index kLeastShare = 20'000;

// Calls visit(first, end) on ranges that cover 0 to size - 1.
template <class Visit>
void in_ranges(Pool& pool, Index size, const Visit& visit) {
    const Index shares = std::clamp<Index>(size / kLeastShare, 1, pool.threads());
    pool.run(int(shares), [&](int k, int) { visit(size * k / shares, size * (k + 1) / shares); });
}

// Calls visit(p) for each p below `count` that is wanted, in rising order among those with one target[p].
// Targets are dealt out in runs. Every thread reads all of them, which limits the threads that are of use.
template <class Wanted, class Visit>
void by_target(Pool& pool, const Index* target, Index count, Wanted wanted, Visit visit) {
    constexpr Index kMostShares = 8, kRunBits = 9, kBatch = 1024;
    Index shares = 1;
    while (2 * shares <= std::min({Index(pool.threads()), kMostShares, count / kLeastShare})) shares *= 2;
    pool.run(int(shares), [=](int share, int) {
        Index own[kBatch];
        for (Index first = 0; first < count; first += kBatch) {
            // Listing them first spares a branch that could not be predicted.
            Index found = 0;
            for (Index p = first, end = std::min(first + kBatch, count); p < end; ++p)
                own[found] = p, found += ((target[p] >> kRunBits) & (shares - 1)) == share;
            Index kept = 0;
            for (Index k = 0; k < found; ++k) own[kept] = own[k], kept += wanted(own[k]);
            for (Index k = 0; k < kept; ++k) visit(own[k]);
        }
    });
}

}  // namespace gpuipm

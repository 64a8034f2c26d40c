#include "numeric/factor.h"

#include <algorithm>

#ifdef __linux__
#include <sys/mman.h>
#endif

#include "numeric/dense.h"
#include "numeric/simd.h"

namespace gpuipm {

static_assert(kWidestPanel <= dense::kBlockRows, "an update's triangle must fit its first block");

Factor::Factor(Pool& pool, const Lists& graph, const std::vector<int>& order, const bool* negative,
               const SparseColumns& B, const SparseColumns& C)
    : pool_(pool), nodes_(graph, order, negative), assembly_(nodes_, B, C), weight_count_(B.pattern.count),
      schedule_(schedule_factorisation(nodes_, assembly_.costs(nodes_), pool.threads())),
      solves_(schedule_solves(nodes_, pool.threads())), finished_(nodes_.panels.size()),
      finished_runs_(schedule_.runs.size()) {
    for (int p : solves_.top)
        for (int j = 0; j < nodes_.panels[p].width; ++j) top_columns_.push_back(nodes_.panels[p].first + j);
}

void Factor::allocate() {
    work_.resize(pool_.threads());
    for (size_t thread = 0; thread < work_.size(); ++thread) {
        Workspace& work = work_[thread];
        work.place.resize(size());
        work.update_place.resize(nodes_.tallest);
        work.gathered.resize(nodes_.tallest);
        if (thread < solves_.shares.size()) work.x.resize(size());
    }
    constexpr size_t kHugePage = size_t(2) << 20;
    const size_t bytes = sizeof(double) * (nodes_.entries + dense::kOverrun);
    const size_t unit = bytes > 2 * kHugePage ? kHugePage : 64;
    values_.reset(static_cast<double*>(std::aligned_alloc(unit, (bytes + unit - 1) / unit * unit)));
    if (!values_) throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
    if (unit == kHugePage) madvise(values_.get(), bytes, MADV_HUGEPAGE);
#endif
}

int Factor::factorize(const double* weights, const double* diagonal, double shift, double floor,
                      Interrupt& interrupt) {
    if (!values_) allocate();
    dense::choose_products(pool_.threads(), nodes_.tallest);
    ++round_;
    assembly_.take_weights(pool_, weights);
    Job job{diagonal, shift, floor, interrupt};
    pool_.run(int(schedule_.runs.size()), [&](int k, int thread) {
        try {
            factorize_run(k, job, thread);
        } catch (const std::exception&) {  // an interrupt, or no memory for a buffer
            if (!job.stopped.exchange(true)) job.error = std::current_exception();
        }
    });
    if (job.error) std::rethrow_exception(job.error);
    return job.dropped;
}

void Factor::factorize_run(int k, Job& job, int thread) {
    const Run run = schedule_.runs[k];
    if (run.first == run.end || !schedule_.is_shared(run.first)) {
        for (int p = run.first; p < run.end && !job.stopped; ++p) {
            form(p, job, work_[thread]);
            factorize_pivots(p, nodes_.panels[p].height, job, thread);
        }
        return;
    }
    const int p = run.first, part = k - schedule_.run_of[p];
    const Panel& panel = nodes_.panels[p];
    if (job.stopped) return;
    if (part == FactorSchedule::kFormingRun) {
        form(p, job, work_[thread]);
    } else {
        if (!wait_for_run(schedule_.run_of[p] + FactorSchedule::kFormingRun, job, thread)) return;
        for (int j = 0; j < panel.width; ++j) work_[thread].place[panel.first + j] = j;
        if (part == FactorSchedule::kDiagonalRun) factorize_pivots(p, panel.width, job, thread);
        else finish_block(p, part - FactorSchedule::kFirstBlockRun, job, thread);
    }
    if (!job.stopped) finished_runs_[k].store(round_, std::memory_order_release);
}

// The panel holds sign * K, so that both signs take the same Cholesky steps.
inline void Factor::form(int p, Job& job, Workspace& work) {
    const Panel& panel = nodes_.panels[p];
    double* values = values_.get() + panel.values;
    const int64_t height = panel.height, entries = height * panel.width;
    const int* rows = nodes_.rows.data() + panel.rows;
    for (int i = 0; i < panel.height; ++i) work.place[rows[i]] = i;
    assembly_.write(p, panel, work.place.data(), values);
    for (int j = 0; j < panel.width; ++j) values[j * height + j] += job.diagonal[nodes_.order[panel.first + j]];
    if (panel.sign < 0)
        for (int64_t q = 0; q < entries; ++q) values[q] = -values[q];
    work.unpolled += entries * panel.width;
}

// Updates and factorises the rows above `bottom`: the whole panel, or only its diagonal block.
inline void Factor::factorize_pivots(int p, int bottom, Job& job, int thread) {
    const Panel& panel = nodes_.panels[p];
    double* values = values_.get() + panel.values;
    const int64_t height = panel.height;
    const Update *update = nodes_.updates.data() + nodes_.update_start[p];
    const Update *end = nodes_.updates.data() + nodes_.update_start[p + 1];
    for (; update < end && nodes_.panels[update->source].sign != panel.sign; ++update)
        if (!take_in(*update, panel, bottom, job, thread)) return;
    double floor[kWidestPanel];
    for (int j = 0; j < panel.width; ++j) {
        double& pivot = values[j * height + j];
        floor[j] = job.floor * pivot;
        pivot *= 1 + job.shift;
    }
    for (; update < end; ++update)
        if (!take_in(*update, panel, bottom, job, thread)) return;
    if (const int dropped = dense::factorise(values, height, bottom, panel.width, floor)) job.dropped += dropped;
    finished_[p].store(round_, std::memory_order_release);
}

INLINED bool Factor::take_in(const Update& update, const Panel& target, int bottom, Job& job, int thread) {
    const int count = bottom == target.height ? nodes_.panels[update.source].height - update.offset : update.span;
    if (!wait_for_rows(update.source, update.offset, update.offset + count, job, thread)) return false;
    apply(update, 0, count, target, bottom, work_[thread]);
    return true;
}

void Factor::finish_block(int p, int block, Job& job, int thread) {
    const Panel& panel = nodes_.panels[p];
    Workspace& work = work_[thread];
    const int blocks = schedule_.blocks[p], *rows = nodes_.rows.data() + panel.rows;
    const int top = block_start(panel, blocks, block), bottom = block_start(panel, blocks, block + 1);
    for (int i = top; i < bottom; ++i) work.place[rows[i]] = i;
    for (int64_t u = nodes_.update_start[p]; u < nodes_.update_start[p + 1]; ++u) {
        const Update& update = nodes_.updates[u];
        const Panel& source = nodes_.panels[update.source];
        const int *own = nodes_.rows.data() + source.rows, *past = own + source.height, offset = update.offset;
        const int first = int(std::lower_bound(own + offset + update.span, past, rows[top]) - own);
        const int end = int(std::upper_bound(own + first, past, rows[bottom - 1]) - own);
        if (first == end) continue;
        if (!wait_for_rows(update.source, offset, offset + update.span, job, thread)) return;
        if (!wait_for_rows(update.source, first, end, job, thread)) return;
        apply(update, first - offset, end - offset, panel, bottom, work);
    }
    if (!wait_for_run(schedule_.run_of[p] + FactorSchedule::kDiagonalRun, job, thread)) return;
    double* values = values_.get() + panel.values;
    dense::divide(values, values + top, panel.height, bottom - top, panel.width);
}

INLINED bool Factor::wait_for_rows(int source, int first, int end, Job& job, int thread) {
    if (!schedule_.is_shared(source)) {
        if (pool_.trace() && !schedule_.run_of.empty()) pool_.trace()->wait_for(schedule_.run_of[source]);
        return wait_for(finished_[source], job, thread);
    }
    const Panel& panel = nodes_.panels[source];
    const int blocks = schedule_.blocks[source], first_run = schedule_.run_of[source] + FactorSchedule::kFirstBlockRun;
    for (int block = block_of(panel, blocks, first), last = block_of(panel, blocks, end - 1); block <= last; ++block)
        if (!wait_for_run(first_run + block, job, thread)) return false;
    return true;
}

bool Factor::wait_for_run(int k, Job& job, int thread) {
    if (pool_.trace()) pool_.trace()->wait_for(k);
    return wait_for(finished_runs_[k], job, thread);
}

INLINED bool Factor::wait_for(const std::atomic<int>& finished, Job& job, int thread) {
    constexpr int64_t kFlopsBetweenPolls = 1000000;
    if (work_[thread].unpolled > kFlopsBetweenPolls) {
        work_[thread].unpolled = 0;
        if (thread == 0) job.interrupt.poll();
        if (job.stopped) return false;
    }
    for (int turns = 0; finished.load(std::memory_order_acquire) != round_; relax(turns)) {
        if (thread == 0) job.interrupt.poll();
        if (job.stopped) return false;
    }
    return true;
}

// Takes in the update's rows `first` to `count - 1`, which all land above the target's row `bottom`.
INLINED void Factor::apply(const Update& update, int first, int count, const Panel& target, int bottom,
                           Workspace& work) {
    const Panel& source = nodes_.panels[update.source];
    const int* rows = nodes_.rows.data() + source.rows + update.offset;
    const double* from = values_.get() + source.values + update.offset;
    double* to = values_.get() + target.values;
    const double sign = -source.sign * target.sign;
    const int* place = work.place.data();
    work.unpolled += int64_t(count - first) * update.span * source.width;
    if (update.span == 1 && source.width == 2) {
        double* column = to + int64_t(rows[0] - target.first) * target.height;
        const double *second = from + source.height, scale = sign * from[0], second_scale = sign * second[0];
        for (int i = first; i < count; ++i) column[place[rows[i]]] += scale * from[i] + second_scale * second[i];
        return;
    }
    if (source.width == 1 && (update.span == 1 || count - first < 8)) {
        for (int j = 0; j < update.span; ++j) {
            double* column = to + int64_t(rows[j] - target.first) * target.height;
            const double scale = sign * from[j];
            for (int i = std::max(j, first); i < count; ++i) column[place[rows[i]]] += scale * from[i];
        }
        return;
    }
    int* update_place = work.update_place.data();
    if (first > 0)
        for (int j = 0; j < update.span; ++j) update_place[j] = place[rows[j]];
    for (int i = first; i < count; ++i) update_place[i] = place[rows[i]];
    dense::scatter_product(
        {from, source.height, count, update.span, source.width, sign, update_place, to, target.height, first, bottom},
        work.product);
}

}  // namespace gpuipm

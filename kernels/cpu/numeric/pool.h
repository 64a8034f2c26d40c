// The worker threads of one solve. They start on first use, and no state outlives the solve, so a fork is safe.
#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <mutex>
#include <thread>
#include <vector>

#include "common/threads.h"
#include "numeric/trace.h"

namespace gpuipm {

// One turn of a busy wait. It soon yields, as the awaited thread may need this very core.
inline void relax(int& turns) {
    if (++turns > 200) return std::this_thread::yield();
#if defined(__x86_64__) || defined(__i386__)
    __builtin_ia32_pause();
#endif
}

class Pool {
public:
    // With a trace, work is divided as for that many threads, but the caller does and times it all.
    explicit Pool(int threads, Trace* trace = nullptr) : threads_(threads), trace_(trace) {}
    ~Pool() { close(); }

    int threads() const { return threads_; }
    Trace* trace() const { return trace_; }

    // Calls task(k, thread) for k from 0 to count - 1, handed out in that order; the caller is thread 0.
    // A task must not throw. A worker that is slow to wake is not waited for, nor is one that cannot start.
    template <class Task>
    void run(int count, const Task& task) {
        if (count <= 1 || threads_ == 1) {
            for (int k = 0; k < count; ++k) task(k, 0);
            return;
        }
        if (trace_) return trace_->run(count, task);
        while (may_grow_ && int(workers_.size()) < threads_ - 1)
            may_grow_ = add_thread(workers_, [this, thread = int(workers_.size()) + 1] { serve(thread); });
        task_ = &task;
        call_ = [](const void* f, int k, int thread) { (*static_cast<const Task*>(f))(k, thread); };
        count_ = count;
        finished_ = 0;
        unclaimed_ = count;
        if (sleepers_ > 0) wake();
        work(0);
        for (int turns = 0; finished_ < count;) relax(turns);
    }

    void close() {
        closing_ = true;
        wake();
        for (std::thread& worker : workers_) worker.join();
        workers_.clear();
    }

private:
    // Python's share of an iteration comes in gaps shorter than this; waking a sleeper takes longer.
    static constexpr std::chrono::microseconds kAwake{2000};

    void wake() {
        std::lock_guard lock(mutex_);
        signal_.notify_all();
    }

    void work(int thread) {
        for (int left = unclaimed_; left > 0;) {
            if (!unclaimed_.compare_exchange_weak(left, left - 1)) continue;
            call_(task_, count_ - left, thread);
            ++finished_;
            left = unclaimed_;
        }
    }

    void serve(int thread) {
        auto needed = [&] { return unclaimed_ > 0 || closing_; };
        while (!closing_) {
            work(thread);
            const auto bedtime = std::chrono::steady_clock::now() + kAwake;
            for (int turns = 0; !needed() && std::chrono::steady_clock::now() < bedtime;) relax(turns);
            if (needed()) continue;
            std::unique_lock lock(mutex_);
            ++sleepers_;
            signal_.wait(lock, needed);
            --sleepers_;
        }
    }

    const int threads_;
    Trace* const trace_;
    std::vector<std::thread> workers_;
    bool may_grow_ = true;
    const void* task_ = nullptr;
    void (*call_)(const void*, int, int) = nullptr;
    int count_ = 0;
    std::atomic<int> unclaimed_{0}, finished_{0}, sleepers_{0};
    std::atomic<bool> closing_{false};
    std::mutex mutex_;
    std::condition_variable signal_;
};

}  // namespace gpuipm

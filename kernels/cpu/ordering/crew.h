// Threads that share a recursion. They live no longer than the crew, and one failure stops them all.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <deque>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

#include "common/threads.h"

namespace gpuipm {

// Long loops call this now and then. It throws to stop them.
using Poll = std::function<void()>;

class Crew {
public:
    // Only the thread that makes the crew calls `poll`. It counts as one of `threads`.
    Crew(int threads, Poll poll) : threads_(threads), poll_(std::move(poll)) {}

    ~Crew() {
        {
            std::lock_guard lock(mutex_);
            closing_ = true;
        }
        changed_.notify_all();
        for (std::thread& worker : workers_) worker.join();
    }

    void poll() {
        if (failed_) throw Stopped();
        if (std::this_thread::get_id() != owner_) return;
        try {
            poll_();
        } catch (...) {
            std::lock_guard lock(mutex_);
            failure_ = std::current_exception(), failed_ = true;  // No other failure may hide Ctrl-C.
            throw;
        }
    }

    // Calls task(0) to task(count - 1), and returns when all have ended. A task may call this too.
    // Throws the first exception that any task of the crew threw.
    void each(int count, const std::function<void(int)>& task) {
        std::unique_lock lock(mutex_);
        Batch batch{task, count, 0, count};
        while (may_grow_ && int(workers_.size()) < std::min(threads_ - 1, busy_ + count - 1))
            may_grow_ = add_thread(workers_, [this] { serve(); });
        if (count > 0) open_.push_back(&batch);
        changed_.notify_all();
        while (batch.unfinished > 0) {
            if (batch.next < count) run_next(batch, lock);
            else if (!open_.empty()) run_next(*open_.back(), lock);
            else wait(lock);
        }
        if (!failed_) return;
        if (std::this_thread::get_id() == owner_) std::rethrow_exception(failure_);
        throw Stopped();
    }

private:
    struct Stopped {};
    struct Batch {
        const std::function<void(int)>& task;
        int count, next, unfinished;
    };
    static constexpr std::chrono::milliseconds kPollInterval{20};

    void serve() {
        std::unique_lock lock(mutex_);
        while (!closing_) {
            if (open_.empty()) changed_.wait(lock);
            else run_next(*open_.front(), lock);  // The oldest batch has the largest tasks.
        }
    }

    void run_next(Batch& batch, std::unique_lock<std::mutex>& lock) {
        const int k = batch.next++;
        if (batch.next == batch.count) open_.erase(std::find(open_.begin(), open_.end(), &batch));
        ++busy_;
        unlocked(lock, [&] { poll(), batch.task(k); });
        --busy_;
        if (--batch.unfinished == 0) changed_.notify_all();
    }

    void wait(std::unique_lock<std::mutex>& lock) {
        if (changed_.wait_for(lock, kPollInterval) == std::cv_status::timeout) unlocked(lock, [&] { poll(); });
    }

    template <class Work>
    void unlocked(std::unique_lock<std::mutex>& lock, Work work) {
        std::exception_ptr failure;
        lock.unlock();
        try {
            work();
        } catch (...) {
            failure = std::current_exception();
        }
        lock.lock();
        if (failure && !failed_) failure_ = failure, failed_ = true;
    }

    const int threads_;
    const Poll poll_;
    const std::thread::id owner_ = std::this_thread::get_id();
    std::mutex mutex_;
    std::condition_variable changed_;
    std::deque<Batch*> open_;  // the batches with a task that no thread has taken
    std::vector<std::thread> workers_;
    int busy_ = 0;
    bool closing_ = false, may_grow_ = true;
    std::atomic<bool> failed_{false};
    std::exception_ptr failure_;
};

}  // namespace gpuipm

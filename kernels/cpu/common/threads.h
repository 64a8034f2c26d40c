// Starts threads in a process whose address space, or number of threads, may be limited.
#pragma once

#include <cstddef>
#include <exception>
#include <thread>
#include <vector>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace gpuipm {

// Whether each of these threads could still map a stack, a heap and a buffer of BLAS. The test touches no memory.
inline bool has_room_for_threads([[maybe_unused]] int count) {
#ifdef __linux__
    const size_t bytes = size_t(count) << 28;
    void* room = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (room == MAP_FAILED) return false;
    munmap(room, bytes);
#endif
    return true;
}

// Adds a thread that calls `work`, or returns false if the system has no room for one.
template <class Work>
bool add_thread(std::vector<std::thread>& threads, Work work) {
    if (!has_room_for_threads(1)) return false;
    try {
        threads.emplace_back([work] {
            // A thread's first exception allocates its state, and aborts if it cannot. This allocates it now.
            [[maybe_unused]] volatile int pending = std::uncaught_exceptions();
            work();
        });
    } catch (const std::exception&) {
        return false;
    }
    return true;
}

}  // namespace gpuipm

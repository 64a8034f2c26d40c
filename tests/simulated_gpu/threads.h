// Runs CUDA kernels as host C++: one fibre for each thread, and one block at a time.
//
// A warp runs until all its threads wait at a barrier or have ended, and only then does the next start.
// That is the largest skew that CUDA allows, so a missing barrier shows in one of the two orders.
#pragma once

#include <math.h>

#include <cstdlib>
#include <cstring>
#include <type_traits>
#include <utility>

#ifndef __x86_64__
#include <ucontext.h>
#endif

struct Dimensions {
    unsigned x;
};
static Dimensions threadIdx, blockIdx, blockDim, gridDim;

namespace simulator {

constexpr unsigned WARP = 32, MOST_THREADS = 1024, STACK_BYTES = 32 * 1024 + 192;  // odd, to spread over the cache

enum class State { ready, at_shuffle, at_barrier, ended };

#ifdef __x86_64__
// Thirty times faster than swapcontext, which makes a system call.
using Context = void*;
extern "C" void switch_stacks(Context* from, Context* to);
asm(R"(
    .text
    .hidden switch_stacks
switch_stacks:
    push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15
    mov %rsp, (%rdi)
    mov (%rsi), %rsp
    pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp
    ret
)");

inline void prepare(Context& context, char* stack, void (*entry)()) {
    void** top = reinterpret_cast<void**>(stack + STACK_BYTES);
    top[-2] = reinterpret_cast<void*>(entry);
    context = top - 8;
}
#else
using Context = ucontext_t;
inline void switch_stacks(Context* from, Context* to) { swapcontext(from, to); }

inline void prepare(Context& context, char* stack, void (*entry)()) {
    getcontext(&context);
    context.uc_stack.ss_sp = stack;
    context.uc_stack.ss_size = STACK_BYTES;
    makecontext(&context, entry, 0);
}
#endif

struct Fibre {
    Context context;
    State state;
    unsigned long long offered, received;  // in a shuffle
    unsigned source;
};

static Fibre fibres[MOST_THREADS];
alignas(64) static char stacks[MOST_THREADS][STACK_BYTES];
static Context scheduler;
static void (*body)(void**);
static void** body_arguments;

inline void wait_as(State state) {
    Fibre& fibre = fibres[threadIdx.x];
    fibre.state = state;
    switch_stacks(&fibre.context, &scheduler);
}

inline void fibre_main() {
    body(body_arguments);
    wait_as(State::ended);
}

inline unsigned count_in(State state, unsigned first, unsigned count) {
    unsigned found = 0;
    for (unsigned t = first; t < first + count; ++t) found += fibres[t].state == state;
    return found;
}

inline const char* run_warp(unsigned first, bool backwards) {
    for (;;) {
        for (unsigned k = 0; k < WARP; ++k) {
            threadIdx.x = first + (backwards ? WARP - 1 - k : k);
            if (fibres[threadIdx.x].state != State::ended) switch_stacks(&scheduler, &fibres[threadIdx.x].context);
        }
        const unsigned shuffling = count_in(State::at_shuffle, first, WARP);
        if (shuffling == 0) return nullptr;
        if (shuffling < WARP) return "a shuffle that part of the warp never reached";
        for (unsigned t = first; t < first + WARP; ++t) fibres[t].received = fibres[first + fibres[t].source].offered;
    }
}

inline const char* run_block(bool backwards) {
    const unsigned threads = blockDim.x;
    for (unsigned t = 0; t < threads; ++t) {
        fibres[t].state = State::ready;
        prepare(fibres[t].context, stacks[t], fibre_main);
    }
    for (;;) {
        for (unsigned first = 0; first < threads; first += WARP)
            if (const char* fault = run_warp(backwards ? threads - WARP - first : first, backwards)) return fault;
        const unsigned waiting = count_in(State::at_barrier, 0, threads);
        if (waiting == 0) return nullptr;
        if (waiting < threads) return "a barrier that part of the block never reached";
    }
}

template <class T>
T shuffle(T value, unsigned source) {
    Fibre& fibre = fibres[threadIdx.x];
    std::memcpy(&fibre.offered, &value, sizeof value);
    fibre.source = source < WARP ? source : threadIdx.x % WARP;
    wait_as(State::at_shuffle);
    std::memcpy(&value, &fibre.received, sizeof value);
    return value;
}

// NumPy's character for the type, in upper case for a pointer to it.
template <class T>
constexpr char code() {
    using Element = std::remove_cv_t<std::remove_pointer_t<T>>;
    constexpr char letter = std::is_same_v<Element, double>      ? 'd'
                            : std::is_same_v<Element, int>       ? 'i'
                            : std::is_same_v<Element, long long> ? 'q'
                                                                 : '?';
    return std::is_pointer_v<T> ? letter - 'a' + 'A' : letter;
}

template <auto kernel>
struct Entry;

template <class... Parameters, void (*kernel)(Parameters...)>
struct Entry<kernel> {
    static constexpr char signature[] = {code<Parameters>()..., 0};

    template <std::size_t... k>
    static void call(void** arguments, std::index_sequence<k...>) {
        kernel(*static_cast<Parameters*>(static_cast<void*>(arguments + k))...);
    }

    // Each argument is in a slot of 8 bytes. Returns what went wrong, or null.
    static const char* launch(unsigned blocks, unsigned threads, void** arguments, bool backwards) {
        body = [](void** given) { call(given, std::index_sequence_for<Parameters...>()); };
        body_arguments = arguments;
        gridDim.x = blocks;
        blockDim.x = threads;
        for (unsigned b = 0; b < blocks; ++b) {
            blockIdx.x = backwards ? blocks - 1 - b : b;
            if (const char* fault = run_block(backwards)) return fault;
        }
        return nullptr;
    }
};

}  // namespace simulator

#define EXPORT_KERNEL(name)                                                                            \
    extern "C" const char* signature_of_##name() { return simulator::Entry<name>::signature; }         \
    extern "C" const char* launch_##name(unsigned blocks, unsigned threads, void** given, bool back) { \
        return simulator::Entry<name>::launch(blocks, threads, given, back);                           \
    }

#define __CUDACC__
#define __global__
#define __device__
#define __forceinline__ inline
#define __noinline__
#define __launch_bounds__(...)
#define __shared__ static

inline void __syncthreads() { simulator::wait_as(simulator::State::at_barrier); }

// Blocks run one at a time, so every store is visible at once.
inline void __threadfence() {}

inline int atomicAdd(int* address, int value) { return std::exchange(*address, *address + value); }

inline void __syncwarp() { simulator::shuffle(0, 0); }

template <class T>
T __shfl_down_sync(unsigned, T value, unsigned distance) {
    return simulator::shuffle(value, threadIdx.x % simulator::WARP + distance);
}

template <class T>
T __shfl_sync(unsigned, T value, unsigned lane) {
    return simulator::shuffle(value, lane % simulator::WARP);
}

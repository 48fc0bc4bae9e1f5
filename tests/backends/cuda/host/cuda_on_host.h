// Lets g++ build the real .cu sources and run them on the host.
//
// Every CUDA thread is a fiber. Blocks run one at a time, in seeded and shuffled order. Within a
// block the fibers run in shuffled order, and give way at every barrier and shuffle and at some
// atomics, so that a result that depends on order shows. A barrier that not all
// threads can reach ends the launch with an error.

#include <sys/mman.h>
#include <ucontext.h>

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <numeric>
#include <utility>
#include <vector>

#define __global__
#define __device__
#define __launch_bounds__(...)
#define __forceinline__ inline
#define __shared__ static

struct Dimension {
    unsigned x;
};
static Dimension threadIdx, blockIdx, blockDim, gridDim;

extern "C" {
extern char __ehdr_start[] __attribute__((visibility("hidden"))), _end[] __attribute__((visibility("hidden")));

// Of the latest launch. A step is a basic block, and only -fsanitize-coverage=trace-pc counts those.
uint64_t global_atomics, most_steps;
static uint64_t steps;
__attribute__((no_sanitize_coverage)) void __sanitizer_cov_trace_pc() { ++steps; }
}

namespace host {

constexpr unsigned LANES = 32, MOST_THREADS = 1024;
constexpr size_t STACK_BYTES = 48 * 1024;
enum Verdict { FINE, DEADLOCK, WRONG_ARGUMENTS, WIDE_SHARED_ATOMIC };

struct Barrier {
    unsigned expected, arrived, generation;
};

struct Fiber {
    ucontext_t context;
    void* jump[5];
    bool started, finished;
    const Barrier* awaited;
    unsigned awaited_generation;
    uint64_t steps;
};

static Fiber fibers[MOST_THREADS], scheduler;
static Barrier warp_barriers[MOST_THREADS / LANES], block_barrier;
static uint64_t exchanged[2][MOST_THREADS];
static uint64_t random_state;
static Verdict verdict;
static void (*call_kernel)(void**);
static void** kernel_arguments;

inline uint64_t random_below(uint64_t end) {
    random_state = random_state * 6364136223846793005ull + 1442695040888963407ull;
    return (random_state >> 32) * end >> 32;
}

// swapcontext makes a system call, so it only starts fibers, unless the sanitizer must follow.
__attribute__((noinline)) static void jump_to(Fiber& to) {
    if (!to.started) {
        to.started = true;
        setcontext(&to.context);
    }
    __builtin_longjmp(to.jump, 1);
}

__attribute__((noinline)) static void switch_fiber(Fiber& from, Fiber& to) {
#if defined(__SANITIZE_ADDRESS__) || !defined(__x86_64__)
    swapcontext(&from.context, &to.context);
#else
    if (!__builtin_setjmp(from.jump)) jump_to(to);
#endif
}

inline void give_way() { switch_fiber(fibers[threadIdx.x], scheduler); }

inline void maybe_give_way() {
    if (random_below(2)) give_way();
}

inline void release_if_complete(Barrier& barrier) {
    if (barrier.arrived < barrier.expected) return;
    barrier.arrived = 0;
    ++barrier.generation;
}

inline void wait_at(Barrier& barrier) {
    fibers[threadIdx.x].awaited = &barrier;
    fibers[threadIdx.x].awaited_generation = barrier.generation;
    ++barrier.arrived;
    release_if_complete(barrier);
    give_way();
}

// Each lane's value, once all 32 have given theirs. Two buffers let a lane run one call ahead.
inline const uint64_t* exchange(uint64_t value) {
    Barrier& barrier = warp_barriers[threadIdx.x / LANES];
    uint64_t* values = exchanged[barrier.generation % 2];
    values[threadIdx.x] = value;
    wait_at(barrier);
    return values + threadIdx.x / LANES * LANES;
}

static void fiber_main() {
    while (true) {
        call_kernel(kernel_arguments);
        fibers[threadIdx.x].finished = true;
        --block_barrier.expected;  // __syncthreads does not wait for threads that have left
        release_if_complete(block_barrier);
        give_way();
    }
}

static void create_fiber(Fiber& fiber) {
    getcontext(&fiber.context);
    if (!fiber.context.uc_stack.ss_sp)
        fiber.context.uc_stack.ss_sp = mmap(nullptr, STACK_BYTES, PROT_READ | PROT_WRITE,
                                            MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    // Stacks of different lengths keep their tops out of each other's cache sets.
    fiber.context.uc_stack.ss_size = STACK_BYTES - (&fiber - fibers) % 64 * 192;
    makecontext(&fiber.context, fiber_main, 0);
    fiber.started = false;
}

template <class T> void shuffle(std::vector<T>& items) {
    for (size_t i = items.size(); i > 1; --i) std::swap(items[i - 1], items[random_below(i)]);
}

static void run_block(std::vector<unsigned>& live) {
    live.resize(blockDim.x);
    std::iota(live.begin(), live.end(), 0);
    shuffle(live);
    block_barrier = {blockDim.x, 0, 0};
    for (unsigned warp = 0; warp < blockDim.x / LANES; ++warp) warp_barriers[warp] = {LANES, 0, 0};
    for (unsigned thread : live) fibers[thread].finished = false, fibers[thread].awaited = nullptr, fibers[thread].steps = 0;
    while (!live.empty()) {
        bool progress = false;
        size_t kept = 0;
        for (unsigned thread : live) {
            Fiber& fiber = fibers[thread];
            if (!fiber.awaited || fiber.awaited->generation != fiber.awaited_generation) {
                fiber.awaited = nullptr;
                threadIdx.x = thread;
                steps = fiber.steps;
                switch_fiber(scheduler, fiber);
                fiber.steps = steps;
                if (fiber.steps > most_steps) most_steps = fiber.steps;
                progress = true;
            }
            if (!fiber.finished) live[kept++] = thread;
        }
        live.resize(kept);
        if (!progress) {
            verdict = DEADLOCK;
            return;
        }
    }
}

static int run_grid(unsigned first_block, uint64_t seed) {
    static bool usable = false;
    if (!usable)
        for (Fiber& fiber : fibers) create_fiber(fiber);
    scheduler.started = true;
    random_state = seed;
    verdict = FINE, global_atomics = most_steps = 0;
    std::vector<unsigned> blocks(gridDim.x - first_block), live;
    std::iota(blocks.begin(), blocks.end(), first_block);
    shuffle(blocks);
    for (size_t i = 0; i < blocks.size() && verdict == FINE; ++i) {
        blockIdx.x = blocks[i];
        run_block(live);
    }
    usable = verdict == FINE;
    return verdict;
}

template <auto kernel> struct Caller;
template <class... Parameters, void (*kernel)(Parameters...)> struct Caller<kernel> {
    template <size_t... I> static void call(void** arguments, std::index_sequence<I...>) {
        kernel(*static_cast<Parameters*>(arguments[I])...);
    }

    static int launch(unsigned grid, unsigned block, unsigned first_block, uint64_t seed,
                      void** arguments, const size_t* sizes, size_t count) {
        const size_t expected[] = {sizeof(Parameters)...};
        if (count != sizeof...(Parameters) || !std::equal(sizes, sizes + count, expected))
            return WRONG_ARGUMENTS;
        gridDim.x = grid, blockDim.x = block, kernel_arguments = arguments;
        call_kernel = [](void** given) { call(given, std::index_sequence_for<Parameters...>()); };
        return run_grid(first_block, seed);
    }
};

// An atomic's read and write have no switch between them, but others may run before and after.
template <class T, class Change> T atomic(T* address, Change change) {
    // Shared memory is static here, so it lies within this library.
    bool is_shared = __ehdr_start <= (char*)address && (char*)address < _end;
    if (is_shared && sizeof(T) > 4) verdict = WIDE_SHARED_ATOMIC;
    global_atomics += !is_shared;
    maybe_give_way();
    T found = *address;
    *address = change(found);
    maybe_give_way();
    return found;
}

}  // namespace host

#define EXPORT_KERNEL(name)                                                                      \
    extern "C" int launch_##name(unsigned grid, unsigned block, unsigned first, uint64_t seed,   \
                                 void** arguments, const size_t* sizes, size_t count) {          \
        return host::Caller<name>::launch(grid, block, first, seed, arguments, sizes, count);    \
    }

// Only the overloads that CUDA has: notably, no signed 64-bit add or exchange.
#define HOST_ATOMIC(name, T, result) \
    inline T name(T* address, T value) { return host::atomic(address, [=](T found) { return result; }); }
HOST_ATOMIC(atomicAdd, int, found + value)
HOST_ATOMIC(atomicAdd, unsigned int, found + value)
HOST_ATOMIC(atomicAdd, unsigned long long, found + value)
HOST_ATOMIC(atomicMin, int, std::min(found, value))
HOST_ATOMIC(atomicMin, long long, std::min(found, value))
HOST_ATOMIC(atomicMax, long long, std::max(found, value))
HOST_ATOMIC(atomicOr, unsigned, found | value)
HOST_ATOMIC(atomicXor, unsigned long long, found ^ value)
HOST_ATOMIC(atomicExch, int, (void(found), value))
HOST_ATOMIC(atomicExch, unsigned long long, (void(found), value))

inline int atomicCAS(int* address, int expected, int value) {
    return host::atomic(address, [=](int found) { return found == expected ? value : found; });
}

// What `*address += value` is on a GPU. The tests put it in an atomic's place, to see it caught.
template <class T> T racyAdd(T* address, T value) {
    T found = *address;
    host::give_way();
    *address = found + value;
    return found;
}

inline void __syncthreads() { host::wait_at(host::block_barrier); }
inline void __syncwarp() { host::exchange(0); }

template <class T> T __shfl_sync(unsigned, T value, int lane) {
    return (T)host::exchange((uint64_t)value)[lane % host::LANES];
}

template <class T> T __shfl_xor_sync(unsigned mask, T value, int step) {
    return __shfl_sync(mask, value, (int)(threadIdx.x % host::LANES) ^ step);
}

inline unsigned __ballot_sync(unsigned, bool vote) {
    const uint64_t* votes = host::exchange(vote);
    unsigned ballot = 0;
    for (unsigned lane = 0; lane < host::LANES; ++lane) ballot |= (unsigned)votes[lane] << lane;
    return ballot;
}

inline bool __all_sync(unsigned mask, bool vote) { return __ballot_sync(mask, vote) == mask; }
inline void __threadfence() {}
inline int __popc(unsigned word) { return __builtin_popcount(word); }
inline int __popcll(unsigned long long word) { return __builtin_popcountll(word); }
inline int __ffs(int word) { return __builtin_ffs(word); }
inline int __ffsll(long long word) { return __builtin_ffsll(word); }
inline int __clzll(long long word) { return word ? __builtin_clzll(word) : 64; }

inline long long __double_as_longlong(double value) { return __builtin_bit_cast(long long, value); }
inline double __longlong_as_double(long long bits) { return __builtin_bit_cast(double, bits); }

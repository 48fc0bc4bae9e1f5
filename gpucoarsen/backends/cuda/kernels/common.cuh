// Shared by all kernels. Sources are joined into one string, so nothing is #included.
//
// launch.py reads the structs and the kernels' signatures to check every launch. So a struct
// field or an argument is `i64`, `double`, a pointer or such a struct, declared one at a time.

typedef long long i64;
typedef unsigned long long u64;
typedef int i32;
typedef unsigned int u32;
typedef unsigned short u16;

#define KERNEL extern "C" __global__ void
// Four of its thread blocks fit a multiprocessor, so a thread has at most 64 registers. Its
// inner loops have `#pragma unroll 1`, because unrolled loops need more.
#define LEAN_KERNEL extern "C" __global__ void __launch_bounds__(256, 4)
#define DEVICE __device__ __forceinline__

constexpr int WARP = 32;
constexpr int BLOCK = 256;
constexpr u32 ALL_LANES = 0xffffffffu;
constexpr i64 LOW_HALF = 0xffffffffll;

// A graph, with each arc's row spelled out so that a thread can take one arc.
struct Arcs {
    const i64* offsets;
    const i32* heads;
    const i64* weights;
    const i64* vertex_weights;
    const i32* tails;
    i64 vertices;
    i64 count;
    i64 weighted;  // otherwise all weights are 1, and `weights` is empty
};

struct Rows {
    const i64* offsets;
    const i32* entries;
};

DEVICE i64 weight_of(const Arcs& graph, i64 arc) { return graph.weighted ? graph.weights[arc] : 1; }

DEVICE i64 thread_index() { return (i64)blockIdx.x * blockDim.x + threadIdx.x; }
DEVICE i64 thread_count() { return (i64)gridDim.x * blockDim.x; }
DEVICE int lane() { return threadIdx.x % WARP; }

template <class T> DEVICE T lesser(T a, T b) { return b < a ? b : a; }
template <class T> DEVICE T greater(T a, T b) { return a < b ? b : a; }

// A read that sees other threads' atomics instead of a cached line.
template <class T> DEVICE T peek(const T* address) { return *(const volatile T*)address; }

DEVICE i64 draw(i64 key, i64 item) {
    u64 x = (u64)key + ((u64)item + 1) * 0x9E3779B97F4A7C15ull;
    x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9ull;
    x = (x ^ (x >> 27)) * 0x94D049BB133111EBull;
    return (i64)((x ^ (x >> 31)) >> 1);
}

DEVICE i64 edge_tie(i64 key, i64 u, i64 v) {
    return draw(key, lesser(u, v) << 32 | greater(u, v)) & 1023;
}

// The first position in [low, high) whose value is at least `value`.
template <class T> DEVICE i64 lower_bound(const T* values, i64 low, i64 high, i64 value) {
    while (low < high) {
        i64 middle = (low + high) / 2;
        if (values[middle] < value) low = middle + 1;
        else high = middle;
    }
    return low;
}

// Whether the sorted pairs hold this one.
DEVICE bool has_pair(const i64* pairs, i64 count, i64 first, i64 second) {
    i64 place = lower_bound(pairs, 0, count, first << 32 | second);
    return place < count && pairs[place] == (first << 32 | second);
}

DEVICE i64 row_at(const i64* offsets, i64 rows, i64 position) { return lower_bound(offsets, 0, rows, position + 1) - 1; }

// CUDA has no signed 64-bit atomicAdd; two's complement makes the unsigned one right.
DEVICE i64 add(i64* address, i64 value) { return (i64)atomicAdd((u64*)address, (u64)value); }

DEVICE i64 take(i64* address) { return (i64)atomicExch((u64*)address, 0ull); }

// Whether all others of `expected` have arrived before. The last one sees what they wrote before
// they arrived, and leaves the counter at 0.
DEVICE bool is_last(i64* arrivals, i64 expected) {
    i64 before;
#if __CUDA_ARCH__ >= 700
    asm volatile("atom.acq_rel.gpu.global.add.u64 %0, [%1], 1;" : "=l"(before) : "l"(__cvta_generic_to_global(arrivals)) : "memory");
#else
    __threadfence();
    before = add(arrivals, 1);
    __threadfence();
#endif
    if (before + 1 == expected) take(arrivals);
    return before + 1 == expected;
}

// Adds the lanes' wanted items to a list, with one atomic. Every lane must call it.
DEVICE void append(i32* list, i64* length, i32 item, bool wanted) {
    u32 lanes = __ballot_sync(ALL_LANES, wanted);
    if (!lanes) return;
    i64 start = __shfl_sync(ALL_LANES, lane() == 0 ? add(length, __popc(lanes)) : 0, 0);
    if (wanted) list[start + __popc(lanes & ((1u << lane()) - 1))] = item;
}

// Reading first spares a hub's word most of its atomics.
DEVICE void lower_to(i64* address, i64 value) {
    if (value < peek(address)) atomicMin(address, value);
}

// It wraps around, as a sum of hashes needs.
DEVICE i64 warp_sum(i64 value) {
    for (int step = WARP / 2; step; step /= 2) value = (i64)((u64)value + (u64)__shfl_xor_sync(ALL_LANES, value, step));
    return value;
}

DEVICE i64 warp_max(i64 value) {
    for (int step = WARP / 2; step; step /= 2)
        value = greater(value, __shfl_xor_sync(ALL_LANES, value, step));
    return value;
}

// The sum, or the maximum, over the block. Every thread must call it, and gets the result.
template <bool Maximum = false> DEVICE i64 across_block(i64 value) {
    __shared__ i64 of_warp[WARP];
    value = Maximum ? warp_max(value) : warp_sum(value);
    __syncthreads();
    if (lane() == 0) of_warp[threadIdx.x / WARP] = value;
    __syncthreads();
    value = lane() < (int)(blockDim.x / WARP) ? of_warp[lane()] : 0;
    return Maximum ? warp_max(value) : warp_sum(value);
}

// sums[key] += value, with one atomic if the warp agrees on the key, as it does along a hub's
// row. Every lane must call it; an idle one passes the value 0.
DEVICE void add_by_key(i64* sums, i64 key, i64 value) {
    if (__all_sync(ALL_LANES, key == __shfl_sync(ALL_LANES, key, 0))) {
        value = warp_sum(value);
        if (lane() != 0) value = 0;
    }
    if (value != 0) add(&sums[key], value);
}

// The root of v in a forest of pointers. Threads halve the paths for each other as they go.
DEVICE i32 find_root(i32* leaders, i32 v) {
    for (i32 above = peek(&leaders[v]); above != v; above = peek(&leaders[v])) {
        i32 higher = peek(&leaders[above]);
        if (higher != above) leaders[v] = higher;
        v = higher;
    }
    return v;
}

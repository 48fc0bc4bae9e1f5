// Sums by block. Millions of atomics on k addresses would queue up in global memory, so each thread
// block first adds up a histogram of its own, in shared memory.

// *sum += value. Shared memory can add only 32 bits at once, and would make a 64-bit addition a
// loop of compare-and-swap. Nearly always the high half stays as it is, which leaves one atomic.
DEVICE void add_in_halves(i64* sum, i64 value) {
    u32 *halves = (u32*)sum, low = (u32)value, before = atomicAdd(&halves[0], low);
    if (u32 high = (u32)(value >> 32) + (before + low < before)) atomicAdd(&halves[1], high);
}

// Where this thread block adds what is meant for `sums`: in shared memory if they fit, and else
// in place. Every thread must call this, and close_histogram too.
template <int Bins = 4096> DEVICE i64* open_histogram(i64* sums, i64 count) {
    __shared__ i64 bins[Bins];
    if (count > Bins) return sums;
    for (i64 i = threadIdx.x; i < count; i += blockDim.x) bins[i] = 0;
    __syncthreads();
    return bins;
}

DEVICE void close_histogram(const i64* bins, i64* sums, i64 count) {
    if (bins == sums) return;
    __syncthreads();
    for (i64 i = threadIdx.x; i < count; i += blockDim.x)
        if (bins[i]) add(&sums[i], bins[i]);
}

// Every lane must call it; an idle one passes the value 0.
DEVICE void add_to_bin(i64* bins, i64* sums, i64 key, i64 value) {
    if (bins == sums) add_by_key(sums, key, value);
    else if (value) add_in_halves(&bins[key], value);
}

// sums[keys[i]] += values[i], where both have rows of `width` numbers.
KERNEL sum_by_key(const i32* keys, const i64* values, i64 count, i64 width, i64* sums, i64 rows) {
    i64* bins = open_histogram(sums, rows * width);
    for (i64 i = thread_index(); i - lane() < count; i += thread_count())
        for (i64 column = 0; column < width; ++column)
            add_to_bin(bins, sums, i < count ? keys[i] * width + column : 0, i < count ? values[i * width + column] : 0);
    close_histogram(bins, sums, rows * width);
}

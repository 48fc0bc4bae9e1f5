// Sums by block. Millions of atomics on k addresses would queue up in global memory, so each thread
// block first adds up a histogram of its own, in shared memory.

constexpr int BINS = 1024;  // with more sums than this, few atomics meet anyway

// *sum += value. Shared memory can add only 32 bits at once, and would make a 64-bit addition a
// loop of compare-and-swap. Nearly always the high half stays as it is, which leaves one atomic.
DEVICE void add_in_halves(i64* sum, i64 value) {
    u32 *halves = (u32*)sum, low = (u32)value, before = atomicAdd(&halves[0], low);
    if (u32 high = (u32)(value >> 32) + (before + low < before)) atomicAdd(&halves[1], high);
}

// What one thread block adds to `sums`. If those are too many for the bins, it adds them in place.
// Every thread must open it, and close it.
class Histogram {
    i64* sums;
    i64 count;

    static DEVICE i64* bins() {
        __shared__ i64 shared[BINS];
        return shared;
    }

public:
    DEVICE Histogram(i64* sums, i64 count) : sums(sums), count(count) {
        if (count > BINS) return;
        for (i64 i = threadIdx.x; i < count; i += blockDim.x) bins()[i] = 0;
        __syncthreads();
    }

    DEVICE void add(i64 key, i64 value) const {
        if (count > BINS) ::add(&sums[key], value);
        else add_in_halves(&bins()[key], value);
    }

    // The same, but quicker where many keys are equal. Every lane must call it; an idle one with the value 0.
    DEVICE void add_together(i64 key, i64 value) const {
        if (count > BINS) add_by_key(sums, key, value);
        else if (value) add_in_halves(&bins()[key], value);
    }

    DEVICE void close() const {
        if (count > BINS) return;
        __syncthreads();
        for (i64 i = threadIdx.x; i < count; i += blockDim.x)
            if (bins()[i]) ::add(&sums[i], bins()[i]);
    }
};

// sums[keys[i]] += values[i], where both have rows of `width` numbers.
KERNEL sum_by_key(const i32* keys, const i64* values, i64 count, i64 width, i64* sums, i64 rows) {
    Histogram histogram(sums, rows * width);
    for (i64 i = thread_index(); i - lane() < count; i += thread_count())
        for (i64 column = 0; column < width; ++column)
            histogram.add_together(i < count ? keys[i] * width + column : 0, i < count ? values[i * width + column] : 0);
    histogram.close();
}

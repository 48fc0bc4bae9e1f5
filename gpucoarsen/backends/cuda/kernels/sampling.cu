// One hop of neighbour sampling. cpu_reference/sampling.py has the rule.
// `frontier` and `met` are sorted pairs of a batch and a vertex.

// counts[i] = min(fanout, the arcs into the frontier's i-th vertex).
KERNEL count_picks(Rows tails, const i64* frontier, i64 count, i64 fanout, i64* counts) {
    i64 i = thread_index();
    if (i >= count) return;
    i64 v = frontier[i] & LOW_HALF;
    counts[i] = lesser(tails.offsets[v + 1] - tails.offsets[v], fanout);
}

DEVICE bool are_coprime(u32 a, u32 b) {
    while (b) {
        u32 rest = a % b;
        a = b, b = rest;
    }
    return a == 1;
}

// A thread per pick. It writes -1 for a vertex that the batch has met before.
KERNEL pick_tails(Rows tails, const i64* keys, i64 fanout, const i64* frontier, i64 frontier_count, const i64* offsets,
                  const i64* met, i64 met_count, i64* picks, i64 count) {
    i64 i = thread_index();
    if (i >= count) return;
    i64 picker = row_at(offsets, frontier_count, i), place = i - offsets[picker];
    i64 batch = frontier[picker] >> 32, v = frontier[picker] & LOW_HALF;
    i64 degree = tails.offsets[v + 1] - tails.offsets[v];
    if (degree > fanout) {
        i64 key = draw(keys[batch], v), stride = 1 + ((key >> 32) * (degree - 1) >> 31);
        while (!are_coprime((u32)degree, (u32)stride)) ++stride;
        place = (((key & 0x7fffffff) * degree >> 31) + place * stride) % degree;
    }
    i64 tail = tails.entries[tails.offsets[v] + place];
    picks[i] = has_pair(met, met_count, batch, tail) ? -1 : batch << 32 | tail;
}

// kept[i] = whether met[i] falls into the random share, which is a fraction of 16 bits.
KERNEL draw_lots(const i64* keys, const i64* met, i64 count, i64 share, bool* kept) {
    i64 i = thread_index();
    if (i < count) kept[i] = (draw(keys[met[i] >> 32], -1 - (met[i] & LOW_HALF)) & 0xffff) < share;
}

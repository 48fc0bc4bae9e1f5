// One hop of neighbour sampling. cpu_reference/sampling.py has the rule.
// `pickers` and `met` are sorted pairs of a batch and a vertex. `fanouts` has one for each edge type.

struct Bundles {
    const i64* firsts;
    const i32* edge_types;
    Rows tails;
};

DEVICE i64 picks_from(const Bundles& bundles, const i64* fanouts, i64 bundle) {
    return lesser(bundles.tails.offsets[bundle + 1] - bundles.tails.offsets[bundle], fanouts[bundles.edge_types[bundle]]);
}

// counts[i] = the sum of min(fanout, arcs) over the bundles of the i-th picker.
KERNEL count_picks(Bundles bundles, const i64* fanouts, const i64* pickers, i64 count, i64* counts) {
    i64 i = thread_index();
    if (i >= count) return;
    i64 v = pickers[i] & LOW_HALF, picks = 0;
    for (i64 bundle = bundles.firsts[v]; bundle < bundles.firsts[v + 1]; ++bundle) picks += picks_from(bundles, fanouts, bundle);
    counts[i] = picks;
}

DEVICE bool are_coprime(u32 a, u32 b) {
    while (b) {
        u32 rest = a % b;
        a = b, b = rest;
    }
    return a == 1;
}

// A thread per pick. It writes -1 for a vertex that the batch has met before.
KERNEL pick_tails(Bundles bundles, const i64* fanouts, const i64* keys, i64 turn, const i64* pickers, i64 picker_count,
                  const i64* offsets, const i64* met, i64 met_count, i64* picks, i64 count) {
    i64 i = thread_index();
    if (i >= count) return;
    i64 picker = row_at(offsets, picker_count, i), place = i - offsets[picker];
    i64 batch = pickers[picker] >> 32, bundle = bundles.firsts[pickers[picker] & LOW_HALF];
    while (place >= picks_from(bundles, fanouts, bundle)) place -= picks_from(bundles, fanouts, bundle++);
    i64 start = bundles.tails.offsets[bundle], degree = bundles.tails.offsets[bundle + 1] - start;
    if (degree > fanouts[bundles.edge_types[bundle]]) {
        i64 key = draw(keys[batch], turn | bundle), stride = 1 + ((key >> 32) * (degree - 1) >> 31);
        while (!are_coprime((u32)degree, (u32)stride)) ++stride;
        place = (((key & 0x7fffffff) * degree >> 31) + place * stride) % degree;
    }
    i64 tail = bundles.tails.entries[start + place];
    picks[i] = has_pair(met, met_count, batch, tail) ? -1 : batch << 32 | tail;
}

// kept[i] = whether met[i] falls into the random share, which is a fraction of 16 bits.
KERNEL draw_lots(const i64* keys, const i64* met, i64 count, i64 share, bool* kept) {
    i64 i = thread_index();
    if (i < count) kept[i] = (draw(keys[met[i] >> 32], -1 - (met[i] & LOW_HALF)) & 0xffff) < share;
}

// Merging and sorting within rows, which spares a sort of all entries by 64-bit keys.

// A hash set for each row. A slot has a value, or -1.
struct RowSets {
    const i64* room;  // offsets of the rows' slots
    i32* slots;
};

constexpr i64 FIRST_OF_ITS_KIND = 1ll << 31;  // marks the pair that put its value into the set

// `lengths` starts at 0. A pair is row << 32 | value, or -1 for none.
KERNEL count_pairs(const i64* pairs, i64 count, i64* lengths) {
    i64 pair = thread_index() < count ? pairs[thread_index()] : -1;
    add_by_key(lengths, pair < 0 ? 0 : pair >> 32, pair >= 0);
}

DEVICE i64 first_slot(i64 value, i64 width) { return ((u64)value * 0x9E3779B1ull & LOW_HALF) * width >> 32; }

// Each set has more slots than values, so a search ends.
DEVICE bool has_value(const RowSets& sets, i64 row, i32 value) {
    i64 start = sets.room[row], width = sets.room[row + 1] - start, slot = first_slot(value, width);
    while (sets.slots[start + slot] != value && sets.slots[start + slot] >= 0) slot = slot + 1 < width ? slot + 1 : 0;
    return sets.slots[start + slot] == value;
}

// Each pair's value gives way to its slot. `lengths` starts at 0, and counts the different values.
KERNEL insert_pairs(RowSets sets, i64* pairs, i64 count, i64* lengths) {
    i64 i = thread_index(), pair = i < count ? pairs[i] : -1, row = pair < 0 ? 0 : pair >> 32;
    bool is_first = false;
    if (pair >= 0) {
        i32 value = (i32)(pair & LOW_HALF);
        i64 start = sets.room[row], width = sets.room[row + 1] - start, slot = first_slot(value, width);
        for (;; slot = slot + 1 < width ? slot + 1 : 0) {
            i32 found = peek(&sets.slots[start + slot]);
            if (found < 0) found = atomicCAS(&sets.slots[start + slot], -1, value);
            if ((is_first = found < 0) || found == value) break;
        }
        pairs[i] = row << 32 | (is_first ? FIRST_OF_ITS_KIND : 0) | slot;
    }
    add_by_key(lengths, row, is_first);
}

// A free place in the row for each lane that wants one, counted down from `unfilled[row]`. Along a
// hub's row, a warp needs only one atomic. Every lane must call it.
DEVICE i64 claim_place(i64* unfilled, i64 row, bool wanted) {
    u32 lanes = __ballot_sync(ALL_LANES, wanted);
    if (!lanes) return 0;
    int first = __ffs(lanes) - 1;
    i64 first_row = __shfl_sync(ALL_LANES, row, first);
    if (!__all_sync(ALL_LANES, !wanted || row == first_row)) return wanted ? add(&unfilled[row], -1) - 1 : 0;
    i64 end = __shfl_sync(ALL_LANES, lane() == first ? add(&unfilled[row], -__popc(lanes)) : 0, first);
    return end - 1 - __popc(lanes & ((1u << lane()) - 1));
}

// `unfilled` starts as the rows' lengths. With `numbered`, a slot then has its value's place in the row.
KERNEL collect_values(RowSets sets, const i64* pairs, i64 count, const i64* offsets, i64* unfilled, i64 numbered,
                      i32* entries) {
    i64 pair = thread_index() < count ? pairs[thread_index()] : -1;
    bool is_first = pair >= 0 && (pair & FIRST_OF_ITS_KIND);
    i64 row = pair >> 32, place = claim_place(unfilled, row, is_first);
    if (!is_first) return;
    i32& slot = sets.slots[sets.room[row] + (pair & (FIRST_OF_ITS_KIND - 1))];
    entries[offsets[row] + place] = slot;
    if (numbered) slot = (i32)place;
}

// `unfilled` starts as the rows' lengths.
KERNEL scatter_values(const i32* keys, const i32* values, i64 count, const i64* offsets, i64* unfilled, i32* entries) {
    i64 i = thread_index();
    if (i < count) entries[offsets[keys[i]] + add(&unfilled[keys[i]], -1) - 1] = values[i];
}

// The long rows have room in `pairs`, at `long_offsets`.
KERNEL list_long_rows(Rows rows, const i32* row_of, i64 count, const i64* long_offsets, i64* pairs) {
    i64 i = thread_index(), row = i < count ? row_of[i] : 0;
    if (i < count && long_offsets[row + 1] > long_offsets[row])
        pairs[long_offsets[row] + i - rows.offsets[row]] = row << 32 | rows.entries[i];
}

// An entry's place is the number of smaller ones: counted in a short row, and looked up for a long
// one in the sorted `pairs`. No row has an entry twice.
KERNEL sort_within_rows(Rows rows, const i64* weights, i64 weighted, const i32* row_of, i64 count,
                        const i64* long_offsets, const i64* pairs, i32* entries, i64* sorted_weights) {
    i64 i = thread_index();
    if (i >= count) return;
    i64 row = row_of[i], place = rows.offsets[row], first = long_offsets[row], end = long_offsets[row + 1];
    i32 value = rows.entries[i];
    if (end > first) place += lower_bound(pairs, first, end, row << 32 | value) - first;
    else
        for (i64 other = rows.offsets[row]; other < rows.offsets[row + 1]; ++other) place += rows.entries[other] < value;
    entries[place] = value;
    if (weighted) sorted_weights[place] = weights[i];
}

// Building blocks on lists of lists.

KERNEL find_rows(const i64* offsets, i64 rows, i64 entries, i32* row_of) {
    i64 position = thread_index();
    if (position < entries) row_of[position] = (i32)(lower_bound(offsets, 0, rows, position + 1) - 1);
}

KERNEL sum_by_key(const i32* keys, const i64* values, i64 count, i64* sums) {
    i64 i = thread_index();
    add_by_key(sums, i < count ? keys[i] : 0, i < count ? values[i] : 0);
}

KERNEL pack_pairs(const i32* rows, const i32* entries, i64 count, i64* pairs) {
    i64 i = thread_index();
    if (i < count) pairs[i] = (i64)rows[i] << 32 | entries[i];
}

// From sorted pairs to rows.
KERNEL unpack_pairs(const i64* pairs, i64 count, i64 rows, i64* offsets, i32* entries) {
    i64 i = thread_index();
    if (i < count) entries[i] = (i32)(pairs[i] & LOW_HALF);
    if (i <= rows) offsets[i] = lower_bound(pairs, 0, count, i << 32);
}

KERNEL find_roots(i32* leaders, i64 vertices, i32* roots) {
    i64 v = thread_index();
    if (v < vertices) roots[v] = find_root(leaders, (i32)v);
}

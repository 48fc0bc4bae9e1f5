// Building blocks on lists of lists.

// A row of more than `longest` entries is cut into pieces, so that no warp walks more than that.
struct Pieces {
    const i32* rows;  // per piece. Those of one row are consecutive
    const i32* ranks;  // per piece: its number within its row
    i64* arrivals;  // of a row's pieces, at its first
    i64 count;
    i64 longest;
};

struct Piece {
    i64 row, start, end;
    i64 first, count;  // of its row's pieces
};

DEVICE i64 pieces_in(i64 length, i64 longest) { return length > longest ? (length + longest - 1) / longest : 0; }

DEVICE Piece piece_at(const Pieces& pieces, const i64* offsets, i64 number) {
    i64 row = pieces.rows[number], rank = pieces.ranks[number], start = offsets[row] + rank * pieces.longest;
    return {row, start, lesser(start + pieces.longest, offsets[row + 1]), number - rank,
            pieces_in(offsets[row + 1] - offsets[row], pieces.longest)};
}

DEVICE bool is_last_piece(const Pieces& pieces, const Piece& piece) {
    return is_last(&pieces.arrivals[piece.first], piece.count);
}

// Lists the pieces of all rows that are longer than `longest`, and counts them in *pieces.
// A lane looks at one row, and its whole warp writes that row's pieces.
KERNEL cut_long_rows(const i64* offsets, i64 count, i64 longest, i32* rows, i32* ranks, i64* pieces) {
    i64 row = thread_index(), own = row < count ? pieces_in(offsets[row + 1] - offsets[row], longest) : 0;
    i64 own_first = own ? add(pieces, own) : 0;
    for (u32 lanes = __ballot_sync(ALL_LANES, own > 0); lanes; lanes &= lanes - 1) {
        int holder = __ffs(lanes) - 1;
        i64 first = __shfl_sync(ALL_LANES, own_first, holder), end = __shfl_sync(ALL_LANES, own, holder);
        for (i64 rank = lane(); rank < end; rank += WARP)
            rows[first + rank] = (i32)(row - lane() + holder), ranks[first + rank] = (i32)rank;
    }
}

// row_of[position] = the row that holds this entry.
KERNEL find_rows(const i64* offsets, i64 rows, i64 entries, i32* row_of) {
    i64 position = thread_index();
    if (position < entries) row_of[position] = (i32)row_at(offsets, rows, position);
}

// values[i] = draw(key, values[i]).
KERNEL hash_in_place(i64 key, i64* values, i64 count) {
    i64 i = thread_index();
    if (i < count) values[i] = draw(key, values[i]);
}

// pairs[i] = rows[i] << 32 | entries[i].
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

// roots[v] = the root above v in the forest of `leaders`.
KERNEL find_roots(i32* leaders, i64 vertices, i32* roots) {
    i64 v = thread_index();
    if (v < vertices) roots[v] = find_root(leaders, (i32)v);
}

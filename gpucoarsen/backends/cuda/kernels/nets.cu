// The contraction of nets.

// `larger` has the larger of each net's two weights.
KERNEL sample_weights(const i64* weights, const i64* larger, i64 nets, i64 least, i64 key, i64* sampled) {
    i64 net = thread_index();
    if (net >= nets) return;
    sampled[net] = draw(key, net) % least < larger[net] ? weights[net] * greater(larger[net], least) / larger[net] : 0;
}

// Pairs of (net, cluster), but for the owner's cluster. A net of no weight keeps no pins.
KERNEL map_pins(Rows pins, const i32* net_of, i64 count, const i64* weights, const i32* owners,
                const i32* coarse_of, i64* pairs) {
    i64 i = thread_index();
    if (i >= count) return;
    i64 net = net_of[i], cluster = coarse_of[pins.entries[i]];
    pairs[i] = weights[net] && cluster != owners[net] ? net << 32 | cluster : -1;
}

// `fingerprints` starts at 0. A net's owner counts too, since only one owner's nets may merge.
KERNEL fingerprint_nets(Rows pins, const i32* net_of, i64 count, const i32* owners, i64 salt,
                        i64* fingerprints) {
    i64 i = thread_index(), net = i < count ? net_of[i] : 0;
    i64 hash = i < count ? draw(salt, (i64)owners[net] << 32 | pins.entries[i]) : 0;
    add_by_key(fingerprints, net, hash);
}

// `order` is a stable sort by fingerprint, so a run's first net is its lowest.
KERNEL find_twins(const i64* order, const i64* sorted_fingerprints, i64 nets, i32* twins) {
    i64 i = thread_index();
    if (i < nets)
        twins[order[i]] = (i32)order[lower_bound(sorted_fingerprints, 0, i, sorted_fingerprints[i])];
}

// A thread per pin sets `collided` if its net differs from the twin that has the same fingerprint.
KERNEL check_twins(Rows pins, RowSets sets, const i32* net_of, i64 count, const i32* owners, const i32* twins,
                   i32* collided) {
    i64 i = thread_index();
    if (i >= count) return;
    i32 net = net_of[i], twin = twins[net];
    i64 shift = pins.offsets[twin] - pins.offsets[net];
    bool same = owners[twin] == owners[net] && pins.offsets[twin + 1] - pins.offsets[net + 1] == shift &&
                has_value(sets, twin, pins.entries[i]);
    if (!same) *collided = 1;
}

// pairs[net] = (owner, net) if the net has pins and is the lowest of its twins, and else -1.
KERNEL list_survivors(Rows pins, i64 nets, const i32* owners, const i32* twins, i64* pairs) {
    i64 net = thread_index();
    if (net >= nets) return;
    bool survives = twins[net] == net && pins.offsets[net + 1] > pins.offsets[net];
    pairs[net] = survives ? (i64)owners[net] << 32 | net : -1;
}

// Row i of (offsets, entries) gets the pins of the net survivors[i]. A thread takes one pin.
KERNEL copy_pins(Rows pins, const i32* survivors, const i64* offsets, const i32* net_of, i64 count,
                 i32* entries) {
    i64 i = thread_index();
    if (i >= count) return;
    i32 net = net_of[i];
    entries[i] = pins.entries[pins.offsets[survivors[net]] + i - offsets[net]];
}

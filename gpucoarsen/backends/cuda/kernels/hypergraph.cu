// The arcs of a hypergraph's guide. cpu_reference/hypergraph.py has the rule.

// A thread takes one pin. `rings` has the offsets of the nets' pins, and `offsets` those of the pins' arcs.
KERNEL join_pins(const i64* rings, const i32* net_of, i64 pins, const i64* net_weights, const i64* offsets, i32* heads,
                 i64* weights) {
    i64 pin = thread_index();
    if (pin >= pins) return;
    i64 net = net_of[pin], first = rings[net], size = rings[net + 1] - first, partners = offsets[pin + 1] - offsets[pin];
    for (i64 number = 0; number < partners; ++number) {
        i64 step = number + 1;
        if (partners < size - 1) {
            step = 1 + draw(net, number >> 1) % (size - 1);
            if (number & 1) step = size - step;
        }
        heads[offsets[pin] + number] = (i32)(first + (pin - first + step) % size);
        weights[offsets[pin] + number] = net_weights[net];
    }
}

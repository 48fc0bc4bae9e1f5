// What volume, halo and overload cost. cpu_reference/prices.py explains the formulas.

constexpr i64 PRICE_UNIT = 4096;
constexpr i64 PRICE_FLOOR = 100;

struct Sweep {
    i64 key;
    i64 sub_rounds;
    i64 draws;
    i64 candidates;
    i64 exponent;
    i64 exchange;
    double halo_price;
    double temperature;
    double penalty_weight;
    i64 decay;
    i64 evicts;
    i64 blocks_per_machine;
    double move_price;
};

// What is frozen during a sub-round.
struct Prices {
    i64* volume;
    i64* halo;
    double* penalty_weights;
    i64* totals;
    double* curves;  // the volumes' top, height and floor, and then the halos'
    double* mean;  // of a block's two prices together
};

enum Curve { VOLUME_CURVE = 0, HALO_CURVE = 3 };
enum CurvePart { CURVE_TOP, CURVE_HEIGHT, CURVE_FLOOR };

DEVICE double power_of(double share, i64 exponent) {
    for (; exponent > 1; exponent >>= 1) share = lesser(share * share, 16.0);
    return share;
}

DEVICE i64 price_of(const Prices& prices, const Sweep& sweep, Curve which, i64 figure) {
    const double* curve = prices.curves + which;
    double power = power_of((double)greater(figure, 0ll) / curve[CURVE_TOP], sweep.exponent);
    return (i64)(power * curve[CURVE_HEIGHT]) + (i64)curve[CURVE_FLOOR];
}

DEVICE i64 cost_of_change(const Prices& prices, const Sweep& sweep, Curve which, i64 figure, i64 change) {
    return change * price_of(prices, sweep, which, figure + (change >> 1));
}

DEVICE i64 excess_of(const Level& level, const Prices& prices, i64 block, i64 constraint) {
    return prices.totals[total_at(level, LOADS + constraint, block)] -
           level.constraints.limits[block * level.constraint_count + constraint];
}

DEVICE double rise_in_penalty(const Prices& prices, i64 constraint, i64 excess, i64 load) {
    i64 before = greater(excess, 0ll), after = greater(excess + load, 0ll);
    return prices.penalty_weights[constraint] * (double)(after - before) * (double)(after + before);
}

DEVICE i64 capped(double penalty) { return (i64)lesser(penalty, (double)(1ll << 60)); }

// The fall in the penalty on underload, when a block with this excess gains the load.
DEVICE double relief(const Level& level, const Prices& prices, i64 block, i64 constraint, i64 excess, i64 load) {
    i64 place = block * level.constraint_count + constraint;
    i64 lacking = level.constraints.floors[place] - level.constraints.limits[place] - excess;
    return rise_in_penalty(prices, constraint, lacking - load, load);
}

// What the block's overload and underload cost with v, over what they cost without.
DEVICE i64 penalty(const Level& level, const Prices& prices, i64 block, i64 v, bool leaves) {
    double rise = 0.0, fall = 0.0;
#pragma unroll 1
    for (i64 constraint = 0; constraint < level.constraint_count; ++constraint) {
        i64 load = load_of(level, v, constraint), excess = excess_of(level, prices, block, constraint) - load * leaves;
        rise += rise_in_penalty(prices, constraint, excess, load);
        fall += relief(level, prices, block, constraint, excess, load);
    }
    return capped(rise) - capped(fall);
}

DEVICE void set_curve(const Prices& prices, const Sweep& sweep, Curve which, double top, double exchange) {
    bool halos = which == HALO_CURVE;
    double height = halos ? sweep.halo_price : 1.0;
    i64 floor = halos ? 0 : PRICE_FLOOR;
    if (sweep.exponent == 0) {
        height = 0.0;
        floor = halos ? 0 : PRICE_UNIT;
    } else if (sweep.exchange) {
        height = greater(power_of(top / exchange, sweep.exponent), sweep.halo_price);
        floor = PRICE_FLOOR;
    }
    double* curve = prices.curves + which;
    curve[CURVE_TOP] = top;
    curve[CURVE_HEIGHT] = height * PRICE_UNIT;
    curve[CURVE_FLOOR] = (double)floor;
}

// By one whole thread block.
DEVICE void freeze_prices(const Level& level, const Sweep& sweep, const Prices& prices) {
    i64 k = level.k, top_volume = 1, top_halo = 1, volume = 0, price = 0;
    for (i64 i = threadIdx.x; i < total_count(level); i += blockDim.x) prices.totals[i] = peek(&level.totals[i]);
    __syncthreads();
    const i64 *volumes = prices.totals + total_at(level, VOLUMES, 0), *halos = prices.totals + total_at(level, HALOS, 0);
    for (i64 block = threadIdx.x; block < k; block += blockDim.x) {
        top_volume = greater(top_volume, volumes[block]);
        top_halo = greater(top_halo, halos[block]);
        volume += volumes[block];
    }
    top_volume = across_block<true>(top_volume);
    top_halo = across_block<true>(top_halo);
    if (threadIdx.x == 0) {
        double exchange = (double)greater(top_volume, top_halo);
        set_curve(prices, sweep, VOLUME_CURVE, (double)top_volume, exchange);
        set_curve(prices, sweep, HALO_CURVE, (double)top_halo, exchange);
    }
    __syncthreads();
    for (i64 block = threadIdx.x; block < k; block += blockDim.x) {
        price += prices.volume[block] = price_of(prices, sweep, VOLUME_CURVE, volumes[block]);
        price += prices.halo[block] = price_of(prices, sweep, HALO_CURVE, halos[block]);
    }
    double mean_price = (double)across_block(price) / (double)k;
    double penalty_weight = sweep.penalty_weight * mean_price * ((double)(across_block(volume) + k) / (double)k);
    if (threadIdx.x == 0) *prices.mean = mean_price;
    for (i64 constraint = threadIdx.x / WARP; constraint < level.constraint_count; constraint += BLOCK / WARP) {
        i64 load = 0;
        for (i64 block = lane(); block < k; block += WARP) load += prices.totals[total_at(level, LOADS + constraint, block)];
        double mean_load = (double)greater(warp_sum(load), 1ll) / (double)k;
        if (lane() == 0) prices.penalty_weights[constraint] = penalty_weight / mean_load / mean_load;
    }
}

// The prices for a sweep's first sub-round. end_sub_round sets those of the others.
KERNEL set_prices(Level level, Sweep sweep, Prices prices) { freeze_prices(level, sweep, prices); }

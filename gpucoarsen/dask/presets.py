"""How the presets differ on shards."""

from dataclasses import dataclass, replace

from gpucoarsen.multilevel.presets import FAST, STRONG, Phase, Preset


@dataclass(frozen=True)
class ShardedPreset:
    """For a graph in shards. The client partitions the central level by the preset of that name."""

    on_shards: Preset
    # A level with over this share of the input's pins is not refined. The input costs hardly more.
    most_pins: float = 0.5


def _on_shards(sweeps: int, coarse: Phase, least_sweep_gain: float) -> Preset:
    """Each sub-round reads all pins and crosses the network, so there are few of them."""
    finest = replace(FAST.finest, sweeps=sweeps, temperature=0.1)
    matching = replace(FAST.coarsening, propagation_rounds=0)
    return replace(
        FAST,
        coarsening=matching,
        coarse=coarse,
        finest=finest,
        sub_rounds=4,
        least_sweep_gain=least_sweep_gain,
    )


SHARDED_PRESETS = {
    "fast": ShardedPreset(_on_shards(5, FAST.coarse, 0.004)),
    "default": ShardedPreset(_on_shards(7, FAST.coarse, 0.004)),
    "strong": ShardedPreset(_on_shards(16, STRONG.coarse, 0.001), most_pins=1.0),
}

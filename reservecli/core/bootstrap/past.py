"""Resampling the past: the factors and the latest amounts of pseudo-triangles.

Here and in `future`, the simulation is the last axis of every array, so that the arithmetic vectorises. A
pseudo-triangle is never stored: its cells go straight into the sums for its factors.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from reservecli.core.arrays import Bools, Floats, Ints
from reservecli.core.bootstrap.residuals import Residuals
from reservecli.core.development.chain_ladder import ChainLadder
from reservecli.core.development.link_ratios import pair_weights
from reservecli.core.jit import kernel
from reservecli.errors import SegmentError

UNSTABLE_SHARE = 0.2
"""A pseudo-triangle is unstable when the amounts under one of its factors fall below this share of the fitted ones."""

_GIVE_UP = 50
"""Stop when this many pseudo-triangles have been tried for each one wanted."""
_TILE = 256
"""Simulations that advance together: few enough to stay in the processor's nearest cache."""


@dataclass(frozen=True)
class Past:
    """What a pseudo-triangle is made from. Matrices are origins by ages, or by steps."""

    columns: Ints
    mean: Floats
    spread: Floats
    pool: Floats
    by_cell: Floats
    """One entry for each known cell: its residual, or NaN if it is not in the pool."""
    weights: Floats
    volume: Floats
    """The fitted amounts under each factor; zero where the factor is not re-estimated."""
    base: Floats
    """Added to each re-estimated factor: the selected less the averaged one, or the whole factor if it is fixed."""
    offset: Floats
    """From an origin's last whole age to the amount that its projection starts from."""


@dataclass(frozen=True)
class Resampled:
    factors: Floats
    """Steps by simulations, with the tail last."""
    starts: Floats
    """Origins by simulations."""
    unstable: Bools


def lay_out_past(fit: ChainLadder, residuals: Residuals) -> Past:
    """A pseudo-increment is m + r sqrt(phi |m|), or `mean` + r `spread`, for a standardised residual r drawn at random.

    A pseudo-factor is `base` plus the weighted average of the pseudo link ratios, so a selected factor keeps its
    distance from the average.
    """
    cumulative = np.cumsum(residuals.fitted, axis=1)
    # Weights are fixed at the fitted amounts. For a volume average that is exact; for the others it keeps a pseudo
    # amount near zero from blowing up a single ratio.
    weights = np.where(fit.links.used, pair_weights(cumulative[:, :-1], fit.links.alpha), 0.0)
    volume = (weights * cumulative[:, :-1]).sum(axis=0)
    needed = np.arange(len(volume)) >= fit.position[fit.start != 0].min(initial=len(volume))
    free = needed & (fit.average > 0) & (volume != 0)
    standardised = residuals.standardised
    return Past(
        columns=np.maximum(residuals.columns, 1),
        mean=np.ascontiguousarray(residuals.fitted),
        spread=np.ascontiguousarray(np.sqrt(np.abs(residuals.fitted) * residuals.scale_by_age)),
        pool=standardised[residuals.pooled],
        by_cell=standardised[~np.isnan(fit.links.values)],
        weights=np.ascontiguousarray(np.where(free, weights, 0.0)),
        volume=np.where(free, volume, 0.0),
        base=fit.factors - np.append(np.where(free, fit.average, 0.0), 0.0),
        offset=fit.start - cumulative[:, -1],
    )


def with_fixed_factors(past: Past, fixed: Bools, factors: Floats) -> Past:
    """These steps keep their factors, and so cannot make a pseudo-triangle unstable."""
    return replace(
        past,
        weights=np.ascontiguousarray(np.where(fixed, 0.0, past.weights)),
        volume=np.where(fixed, 0.0, past.volume),
        base=np.where(np.append(fixed, False), factors, past.base),
    )


def resample(past: Past, size: int, own: Generator, shared: Generator | None = None) -> Resampled:
    """With `shared`, every segment picks the same cells; where one has no residual there, it picks another itself."""
    places = past.pool if shared is None else past.by_cell
    # One uniform has bits enough for several picks, each with a bias below one in a million.
    picks, cells = 4 if len(places) <= 256 else 2 if len(places) <= 65_536 else 1, int(past.columns.sum())
    uniforms = (shared or own).random((-(-cells // picks), size))
    spares = own.random((cells if len(places) > len(past.pool) else 0, size))
    found = Resampled(np.empty((len(past.base), size)), np.empty((len(past.columns), size)), np.zeros(size, dtype=bool))
    sums = np.empty((2, len(past.volume), _TILE))
    layout = (past.columns, past.mean, past.spread, past.weights, past.volume, past.base, past.offset)
    _resample(uniforms, picks, places, spares, past.pool, *layout, sums, found.factors, found.starts, found.unstable)
    return found


def redraw_unstable(past: Past, found: Resampled, own: Generator) -> tuple[int, int]:
    """Replace the unstable pseudo-triangles; return how many more were tried, and how many of those were unstable."""
    wanted, size = np.flatnonzero(found.unstable), len(found.unstable)
    stable_share, tried, unstable = max(1 - len(wanted) / size, 1 / _GIVE_UP), 0, 0
    while len(wanted):
        if tried > _GIVE_UP * size:
            raise SegmentError(
                "Almost every resampled triangle has amounts near zero under a factor: the scatter is too large for "
                "the volume. Combine this segment with others, or use mack."
            )
        more = resample(past, min(size, int(1.1 * len(wanted) / stable_share) + 8), own)
        good = np.flatnonzero(~more.unstable)[: len(wanted)]
        filled, wanted = wanted[: len(good)], wanted[len(good) :]
        found.factors[:, filled], found.starts[:, filled] = more.factors[:, good], more.starts[:, good]
        tried, unstable = tried + len(more.unstable), unstable + int(more.unstable.sum())
    return tried, unstable


@kernel
def _resample(
    uniforms: Floats,
    picks: int,
    places: Floats,
    spares: Floats,
    pool: Floats,
    columns: Ints,
    mean: Floats,
    spread: Floats,
    weights: Floats,
    volume: Floats,
    base: Floats,
    offset: Floats,
    sums: Floats,
    factors: Floats,
    starts: Floats,
    unstable: Bools,
) -> None:
    residual, count = np.empty(_TILE), float(len(places))
    for first in range(0, len(unstable), _TILE):
        last = min(first + _TILE, len(unstable))
        lanes, cell = last - first, 0
        sums.fill(0.0)
        for origin in range(len(columns)):
            amount = starts[origin, first:last]
            amount.fill(0.0)
            for age in range(columns[origin]):
                uniform = uniforms[cell // picks, first:last]
                for lane in range(lanes):
                    scaled = uniform[lane] * count
                    residual[lane] = np.floor(scaled)
                    uniform[lane] = scaled - residual[lane]
                for lane in range(lanes):
                    residual[lane] = places[np.uint32(residual[lane])]
                for lane in range(lanes if len(spares) else 0):
                    if np.isnan(residual[lane]):
                        residual[lane] = pool[int(spares[cell, first + lane] * len(pool))]
                cell += 1
                centre, width = mean[origin, age], spread[origin, age]
                weight = weights[origin, age - 1] if age else 0.0
                if weight == 0:
                    for lane in range(lanes):
                        amount[lane] += centre + width * residual[lane]
                    continue
                under, over = sums[0, age - 1], sums[1, age - 1]
                for lane in range(lanes):
                    under[lane] += weight * amount[lane]
                    amount[lane] += centre + width * residual[lane]
                    over[lane] += weight * amount[lane]
            shift = offset[origin]
            for lane in range(lanes):
                amount[lane] += shift
        flagged = unstable[first:last]
        for step in range(len(base)):
            factor = factors[step, first:last]
            factor.fill(base[step])
            if step < len(volume) and volume[step] != 0:
                under, over, per_volume = sums[0, step], sums[1, step], 1 / volume[step]
                for lane in range(lanes):
                    factor[lane] += over[lane] / under[lane]
                    flagged[lane] |= under[lane] * per_volume < UNSTABLE_SHARE

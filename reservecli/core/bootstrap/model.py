"""One block of simulations from start to end, and the gathering of the blocks."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from reservecli.core.arrays import Floats, Ints, ratio
from reservecli.core.bootstrap.future import RESERVE, Future, lay_out_future, project, settle
from reservecli.core.bootstrap.past import Past, lay_out_past, redraw_unstable, resample
from reservecli.core.bootstrap.residuals import Residuals
from reservecli.core.development.chain_ladder import ChainLadder
from reservecli.core.development.tails import Regression
from reservecli.core.finance.cash_flows import CashFlows
from reservecli.core.risk.distributions import Sample
from reservecli.core.risk.sampling import draw_gamma, draw_poisson
from reservecli.core.risk.simulated import SimulatedReserve
from reservecli.core.risk.streams import Block, Streams
from reservecli.core.risk.stub import last_two

BLOCK_SIZE = 5_000

_MOST_STRETCH = 5
_BATCH_CELLS = 2_000_000
"""A block of a large triangle goes in batches of no more than this many simulations times cells, to bound memory."""


@dataclass(frozen=True)
class Model:
    past: Past
    future: Future
    period_months: int
    reserve: Floats
    """The chain ladder's, by origin. Sums are taken around it to keep their precision."""
    tail_se: float
    tail_curve: Regression | None
    """The curve to fit again to each pseudo-triangle."""
    poisson: bool
    redraw: bool
    shared: Streams | None
    """The streams that pick residuals for every segment alike, under synchronous resampling."""
    gain: Floats
    shift: Floats
    """Each origin's results are multiplied by `gain`, and then moved by `shift`."""
    has_stub: bool

    def centred(self, means: Floats, targets: Floats) -> "Model":
        """The model whose origins, on the same draws, have these targets as means in place of `means`.

        Scaling keeps an origin's CV. Where that would turn the distribution over, or stretch it out of all
        proportion, it is shifted instead, which keeps its standard error.
        """
        gain = ratio(targets, means)
        scaled = (gain >= 1 / _MOST_STRETCH) & (gain <= _MOST_STRETCH)
        return replace(self, gain=np.where(scaled, gain, 1.0), shift=np.where(scaled, 0.0, targets - means))

    def with_stub_as_drawn(self) -> "Model":
        """For a last origin that is centred afterwards, by `mix_stub`."""
        return replace(self, gain=np.append(self.gain[:-1], 1.0), shift=np.append(self.shift[:-1], 0.0))


@dataclass
class Draws:
    """One block's results. The kinds are those of `future`."""

    totals: Floats
    """Kinds by simulations."""
    origin_sums: Floats
    """Sums and sums of squares, by kinds by origins."""
    flow_sums: Floats
    period_sums: Floats
    by_origin: Floats
    last_two: Floats
    tried: int = 0
    unstable: int = 0
    unfitted: int = 0


@dataclass(frozen=True)
class Simulated(SimulatedReserve):
    unstable_share: float
    unfitted_share: float
    """Of the simulations, those that kept the original tail because no curve would fit."""


def build_model(
    fit: ChainLadder,
    residuals: Residuals,
    *,
    tail_se: float = 0.0,
    refit_tail: bool = False,
    poisson: bool = False,
    redraw: bool = True,
    shared: Streams | None = None,
    until: Ints | None = None,
) -> Model:
    """`until` stops each origin's development at an age."""
    past, curve, zeros = lay_out_past(fit, residuals), fit.tail.regression if refit_tail else None, 0 * fit.start
    future = lay_out_future(fit, residuals, past, until)
    reserve = fit.whole_ultimate - fit.triangle.latest
    has_stub = fit.triangle.has_stub
    return Model(
        past, future, fit.step_months, reserve, tail_se, curve, poisson, redraw, shared, zeros + 1, zeros, has_stub
    )


def draw(block: Block, model: Model, keep_origins: bool) -> Draws:
    """Simulate one block."""
    past, future = model.past, model.future
    origins, periods = len(future.latest), future.periods
    sums = np.zeros((2, 3, origins)), np.zeros((origins, periods)), np.zeros((2, periods))
    by_origin = np.empty((origins, block.size if keep_origins else 0))
    out = Draws(np.empty((3, block.size)), *sums, by_origin, np.empty((3, 2, block.size if model.has_stub else 0)))
    own, shared = block.generator(), model.shared.generator(block.index) if model.shared else None
    batch = max(16, _BATCH_CELLS // past.mean.size)
    for first in range(0, block.size, batch):
        size = min(batch, block.size - first)
        resampled = resample(past, size, own, shared)
        tried, unstable = redraw_unstable(past, resampled, own) if model.redraw else (0, 0)
        out.tried += size + tried
        out.unstable += int(np.count_nonzero(resampled.unstable)) + unstable
        if model.tail_curve:
            # As a movement, because the tail in use may have been fitted to the link ratios one by one.
            movement = model.tail_curve.tails(resampled.factors[:-1]) - model.tail_curve.tails(
                future.factors[:-1, None]
            )
            out.unfitted += int(np.isnan(movement).sum())
            resampled.factors[-1] += np.nan_to_num(movement)
        elif model.tail_se:
            resampled.factors[-1] += model.tail_se * own.standard_normal(size)

        results = np.zeros((3, origins, size))
        draws = project(future, resampled, model.gain, results, (out.flow_sums, out.period_sums))
        (draw_poisson if model.poisson else draw_gamma)(own, draws, future.draw_scales)
        settle(future, draws, results)
        if model.has_stub:  # The stub borrows from the origin before it as that was drawn, not as it is centred.
            out.last_two[:, :, first : first + size] = last_two(results)
        if model.shift.any() or (model.gain != 1).any():
            results = results * model.gain[:, None] + model.shift[:, None]
        out.totals[:, first : first + size] = results.sum(axis=1)
        if keep_origins:
            out.by_origin[:, first : first + size] = results[RESERVE]
        results -= model.reserve[:, None]
        out.origin_sums += results.sum(axis=2), np.einsum("kos,kos->ko", results, results)
    return out


def gather(model: Model, arriving: Iterable[Draws], size: int, keep_origins: bool) -> Simulated:
    """Each block's outcomes are moved into place, and freed, while later blocks are still being drawn."""
    totals, by_origin = np.empty((3, size)), np.empty((len(model.reserve), size if keep_origins else 0))
    blocks, start = [], 0
    for block in arriving:
        end = start + block.totals.shape[1]
        totals[:, start:end], by_origin[:, start:end], start = block.totals, block.by_origin, end
        blocks.append(replace(block, totals=totals[:, :0], by_origin=by_origin[:, :0]))
    reserve, parameter, one_year = map(Sample, totals)
    first, second = np.sum([b.origin_sums for b in blocks], axis=0) / size
    se = np.sqrt(np.maximum(second - first**2, 0) * size / (size - 1))
    flows = np.sum([b.flow_sums for b in blocks], axis=0) / size
    squares, process = np.sum([b.period_sums for b in blocks], axis=0) / size
    flow_se = np.sqrt(np.maximum(squares - flows.sum(axis=0) ** 2, 0) + process)
    mean = model.reserve + first[RESERVE]
    # Flows are averaged before process error, which has mean zero, and before any shift. Spread what these leave in
    # each origin's mean over the periods, so that the flows add up to the reserve.
    sizes = np.abs(flows)
    sizes[:, 0] += ~sizes.any(axis=1)
    flows += (mean - flows.sum(axis=1))[:, None] * ratio(sizes, sizes.sum(axis=1, keepdims=True))
    return Simulated(
        reserve,
        parameter,
        one_year,
        mean,
        se[0],
        se[1],
        se[2],
        CashFlows(model.period_months, flows),
        flow_se,
        by_origin,
        np.concatenate([block.last_two for block in blocks], axis=2),
        sum(b.unstable for b in blocks) / sum(b.tried for b in blocks),
        sum(b.unfitted for b in blocks) / size,
    )

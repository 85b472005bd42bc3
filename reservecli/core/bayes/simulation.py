"""Runs chains and gathers them. Each block of simulations is a chain of its own, so more of them lower every error."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reservecli.core.arrays import Floats, ratio
from reservecli.core.bayes import convergence
from reservecli.core.bayes.kernel import LEAST_VARIANCE, SHAPE, STEPS, WALK, draw_effects, run_chain, sweep_moves
from reservecli.core.bayes.model import Model
from reservecli.core.bayes.projection import Parameters, project
from reservecli.core.finance.cash_flows import CashFlows
from reservecli.core.risk.distributions import Sample
from reservecli.core.risk.simulated import SimulatedReserve
from reservecli.core.risk.streams import Block
from reservecli.core.risk.stub import last_two

LEAST_EFFECTIVE_SIZE = 400
_MOST_R_HAT = 1.05
_DRAWS = 2_500
"""From each chain. One that is asked for fewer keeps an evenly spaced choice of them."""
_LEAST_CHAINS = 4
_TRACED_CHAINS = 16
_TRACED_DRAWS = 250


@dataclass(frozen=True)
class Chain:
    totals: Floats
    """The reserve, its mean given the parameters, and the one-year result, by simulations."""
    origin_sums: Floats
    """The sum and the sum of squares of the same three, by origins."""
    flows: Floats
    period_squares: Floats
    by_origin: Floats
    last_two: Floats
    trace: Floats | None
    """Parameters by draws: the shape, the walk's standard deviation, the levels, the lags and the sigmas."""
    residuals: Floats | None
    sweeps: int


@dataclass(frozen=True)
class Posterior:
    """Each array has one entry per parameter, in the order of `Chain.trace`."""

    mean: Floats
    sd: Floats
    r_hat: Floats
    effective_size: Floats
    origins: int

    @property
    def lags(self) -> Floats:
        return np.split(self.mean[STEPS + self.origins :], 2)[0]

    @property
    def sigma(self) -> Floats:
        return np.split(self.mean[STEPS + self.origins :], 2)[1]


@dataclass(frozen=True)
class Simulated(SimulatedReserve):
    posterior: Posterior
    residuals: Floats
    """The mean residual of each log amount, ages by origins."""
    chains: int
    sweeps: int
    r_hat: float
    effective_size: float
    """Both of the total reserve."""

    @property
    def settled(self) -> bool:
        """Whether longer chains would add little. A small sample is worth little however long they are."""
        enough = min(LEAST_EFFECTIVE_SIZE, len(self.reserve.values) / 2)
        return self.r_hat <= _MOST_R_HAT and self.effective_size >= enough


def block_size(simulations: int) -> int:
    return -(-simulations // max(_LEAST_CHAINS, -(-simulations // _DRAWS)))


def draw(block: Block, model: Model, sweeps: int, keep_origins: bool) -> Chain:
    generator, data = block.generator(), model.data
    states = run_chain(generator, data, sweep_moves(data), sweeps // 3, sweeps)
    levels, lags = draw_effects(generator, data, states, _DRAWS)
    state = np.arange(_DRAWS) * sweeps // _DRAWS
    sigma = np.sqrt(data.loading @ states[:, STEPS:].T + LEAST_VARIANCE).take(state, axis=1)
    parameters = Parameters(states[state, SHAPE], levels, lags, sigma)
    kept = np.arange(block.size) * _DRAWS // block.size
    paths = project(generator, model.future, parameters, np.bincount(kept, minlength=_DRAWS).astype(float))
    kinds = np.array([paths.reserve, paths.expected, _one_year(paths.reserve, paths.next_year)])
    kinds = kinds if block.size == _DRAWS else kinds[:, :, kept]

    trace = None
    if traced := block.index < _TRACED_CHAINS:
        some = slice(None, None, _DRAWS // _TRACED_DRAWS)
        shared = states[state[some]]
        trace = np.vstack([shared[:, SHAPE], np.sqrt(shared[:, WALK]), levels[:, some], lags[:, some], sigma[:, some]])
    return Chain(
        kinds.sum(axis=1),
        np.array([kinds.sum(axis=2), np.einsum("kos,kos->ko", kinds, kinds)]),
        paths.flows,
        (paths.by_period[:, kept] ** 2).sum(axis=1),
        kinds[0, :, : block.size if keep_origins else 0].copy(),
        last_two(kinds[:, :, : block.size if model.lends_to_stub else 0]),
        trace,
        paths.residuals / _DRAWS if traced else None,
        sweeps,
    )


def _one_year(reserve: Floats, next_year: Floats) -> Floats:
    """Each origin's reserve as it would be estimated in a year: its regression on what every origin has then shown."""
    mean = reserve.mean(axis=1, keepdims=True)
    news = next_year - next_year.mean(axis=1, keepdims=True)
    moments = news @ news.T
    scale = ratio(1.0, np.sqrt(np.diag(moments)), 0.0)[:, None]
    if not np.isfinite(moments).all():
        return reserve
    slopes = np.linalg.lstsq(moments * scale * scale.T, scale * (news @ (reserve - mean).T), rcond=1e-10)[0]
    return np.asarray(mean + (scale * slopes).T @ news)


def gather(model: Model, chains: Sequence[Chain]) -> Simulated:
    reserve, parameter, one_year = (Sample(np.concatenate([c.totals[kind] for c in chains])) for kind in range(3))
    size = len(reserve.values)

    def spread(mean: Floats, squares: Floats) -> Floats:
        return np.asarray(np.sqrt(np.maximum(squares - mean**2, 0) * size / (size - 1)))

    mean, squares = np.sum([chain.origin_sums for chain in chains], axis=0) / size
    flows = np.sum([chain.flows for chain in chains], axis=0) / size
    flow_se = spread(flows.sum(axis=0), np.sum([chain.period_squares for chain in chains], axis=0) / size)
    se = spread(mean, squares)

    trace = np.stack([chain.trace for chain in chains if chain.trace is not None], axis=1)
    traced = chains[: trace.shape[1]]
    posterior = Posterior(
        trace.mean(axis=(1, 2)),
        trace.std(axis=(1, 2), ddof=1),
        convergence.r_hat(trace),
        convergence.effective_size(trace) * len(chains) / len(traced),
        len(mean[0]),
    )
    # Ranks, so that one huge draw cannot hide chains that disagree. Tied draws share a rank.
    length = min(chain.totals.shape[1] for chain in traced)
    totals = [chain.totals[0, :length] for chain in traced]
    ranks = np.unique(totals, return_inverse=True)[1].reshape(-1, length).astype(float)
    return Simulated(
        reserve,
        parameter,
        one_year,
        mean[0],
        se[0],
        se[1],
        se[2],
        CashFlows(model.guide.step_months, flows),
        flow_se,
        np.concatenate([chain.by_origin for chain in chains], axis=1),
        np.concatenate([chain.last_two for chain in chains], axis=2),
        posterior,
        np.mean([chain.residuals for chain in chains if chain.residuals is not None], axis=0),
        len(chains),
        chains[0].sweeps,
        float(convergence.r_hat(ranks)),
        convergence.batched_size(ranks, _TRACED_DRAWS) * size / ranks.size,
    )

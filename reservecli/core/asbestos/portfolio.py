"""All the modelled insureds together, in one scenario or in many trials."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from reservecli.core.arrays import Floats, Ints
from reservecli.core.asbestos.coverage import Programme
from reservecli.core.asbestos.ground_up import Claims, Dependence, Shocks, project, simulate
from reservecli.core.risk.streams import Block

BLOCK_SIZE = 1000


@dataclass(frozen=True)
class Insured:
    name: str
    claims: Claims
    programme: Programme


@dataclass(frozen=True)
class Trials:
    """Some trials of the whole portfolio. Whatever is not by trial is summed over them."""

    gross: Floats
    """Insureds by trials."""
    ceded: Floats
    uncollectible: Floats
    tested: Floats
    """Correlations by trials: the gross total at each of the correlations tested."""
    amounts: Floats
    """Insureds by ground-up, unfunded and the company's cost, by indemnity and expense."""
    ceded_by_insured: Floats
    """Insureds by ceded and uncollectible."""
    policies: Floats
    """Hazards by the policies of one insured after another, by indemnity, expense and the columns of `exhausted`."""
    flows: Floats
    """Calendar years by the company's indemnity and expense."""
    recoveries: Floats
    """Treaties by calendar years."""

    @property
    def count(self) -> int:
        return len(self.ceded)


def _blank(insureds: Sequence[Insured], treaties: int, trials: int, tests: int) -> Trials:
    years = max(len(insured.claims.pending) for insured in insureds)
    size, policies = len(insureds), policy_starts(insureds)[-1]
    by_trial = (size, trials), (trials,), (trials,), (tests, trials)
    summed = (size, 3, 2), (size, 2), (2, policies, 4), (years, 2), (treaties, years)
    return Trials(*map(np.zeros, (*by_trial, *summed)))


def policy_starts(insureds: Sequence[Insured]) -> Ints:
    """Where each insured's policies start in `Trials.policies`, and where the last one's end."""
    return np.cumsum([0, *(len(insured.programme.coverage.year) for insured in insureds)])


def _record(trials: Trials, insured: Insured, place: int, first: int, costs: Floats, closed: Floats) -> None:
    found = insured.programme.allocate(costs, closed)
    trials.gross[place] = found.gross
    trials.ceded[:] += found.ceded
    trials.uncollectible[:] += found.uncollectible
    trials.amounts[place] = costs.sum(axis=(0, 2)), found.unfunded, found.flows.sum(axis=0)
    trials.ceded_by_insured[place] = found.ceded.sum(), found.uncollectible.sum()
    trials.policies[:, first : first + found.paid.shape[1]] = np.concatenate([found.paid, found.exhausted], axis=2)
    trials.flows[: len(costs)] += found.flows
    trials.recoveries[insured.programme.treaties, : len(costs)] += found.recoveries


def scenario(insureds: Sequence[Insured], treaties: int) -> Trials:
    """Every count and severity at its mean. Limits make the company's cost differ from its own mean."""
    trials, starts = _blank(insureds, treaties, 1, 0), policy_starts(insureds)
    for place, insured in enumerate(insureds):
        _, closed, costs = project(insured.claims)
        _record(trials, insured, place, starts[place], costs, closed[:, None])
    return trials


def draw(
    block: Block, insureds: Sequence[Insured], treaties: int, dependence: Dependence, tests: Sequence[float]
) -> Trials:
    """An insured's draws are keyed by its name, and are the same at every correlation tested."""
    trials, starts = _blank(insureds, treaties, block.size, len(tests)), policy_starts(insureds)
    common = Shocks.draw(block.generator("common"), len(trials.flows), block.size)
    for place, insured in enumerate(insureds):
        claims, generator = insured.claims, block.generator("insured", insured.name)
        own = Shocks.draw(generator, len(claims.pending), block.size)
        state = generator.bit_generator.state
        costs, closed = simulate(claims, own, common, dependence, generator)
        _record(trials, insured, place, starts[place], costs, closed)
        for row, correlation in enumerate(tests):
            tested = replace(dependence, counts=correlation, severities=correlation)
            if tested == dependence:
                trials.tested[row] += trials.gross[place]
            else:
                generator.bit_generator.state = state
                trials.tested[row] += insured.programme.gross(*simulate(claims, own, common, tested, generator))
    return trials


def gather(blocks: Sequence[Trials]) -> Trials:
    joined = {
        name: np.concatenate([getattr(block, name) for block in blocks], axis=-1)
        for name in ("gross", "ceded", "uncollectible", "tested")
    }
    others = [name for name in vars(blocks[0]) if name not in joined]
    summed: dict[str, Any] = {name: sum(getattr(block, name) for block in blocks) for name in others}
    return Trials(**joined, **summed)


def cession_near(trials: Trials, level: float) -> Floats:
    """The ceded and uncollectible shares of the gross total, in the trials within a percentile of this level.

    Percentiles of gross, ceded and net taken separately would come from different trials, and would not add up.
    """
    gross = trials.gross.sum(axis=0)
    middle, reach = round(level * (trials.count - 1)), trials.count // 100
    near = np.argsort(gross, kind="stable")[max(middle - reach, 0) : middle + reach + 1]
    return np.array([part[near].sum() / (gross[near].sum() or 1) for part in (trials.ceded, trials.uncollectible)])

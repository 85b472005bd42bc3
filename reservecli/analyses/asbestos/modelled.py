"""The modelled insureds: their ground-up cost, its allocation, and its cession."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from reservecli.analyses.asbestos import tables
from reservecli.analyses.asbestos.coverage import Book
from reservecli.analyses.asbestos.guesses import weigh_guesses
from reservecli.analyses.asbestos.settings import SIMULATION, AsbestosSettings
from reservecli.analyses.asbestos.unmodelled import Calibration
from reservecli.analyses.base import Outcome, Task
from reservecli.core.arrays import Floats, ratio
from reservecli.core.asbestos import portfolio
from reservecli.core.asbestos.coverage import HAZARDS
from reservecli.core.asbestos.ground_up import Dependence, project
from reservecli.core.asbestos.kernel import EXHAUSTED
from reservecli.core.asbestos.portfolio import Insured, Trials
from reservecli.core.risk.distributions import Sample
from reservecli.errors import InputError, listing

_MAX_KEPT = 50_000_000
"""Simulations times insureds."""


@dataclass(frozen=True)
class Modelled:
    insureds: Sequence[Insured]
    trials: Trials
    """The simulation, or else the scenario as a single trial."""
    estimates: Floats
    """Gross, ceded and uncollectible, by low, medium and high."""
    case_reserve: float
    calibration: Calibration | None
    reinsurers: Sequence[str]
    """Of each treaty, and blank where none is named."""
    collectible: Floats

    @property
    def gross(self) -> float:
        return float(self.estimates[0, 1])

    @property
    def sample(self) -> Sample | None:
        return Sample(self.trials.gross.sum(axis=0)) if self.trials.count > 1 else None

    def policies(self) -> list[Floats]:
        """Each insured's part of `Trials.policies`, per trial."""
        return np.split(self.trials.policies / self.trials.count, portfolio.policy_starts(self.insureds)[1:-1], axis=1)


def model_insureds(task: Task[AsbestosSettings, Any], book: Book, valuation: int, outcome: Outcome) -> Modelled:
    settings = task.settings
    insureds = book.insureds
    treaty_count = len(book.treaties.year)
    dependence = _dependence(settings, insureds, outcome)

    def run(some: Sequence[Insured], simulations: int, tests: Sequence[float] = ()) -> Trials:
        if dependence is None:
            return portfolio.scenario(some, treaty_count)
        arguments = some, treaty_count, dependence, tests
        return portfolio.gather(task.simulate(portfolio.draw, simulations, *arguments, block_size=portfolio.BLOCK_SIZE))

    trials = run(insureds, settings.simulations, settings.correlation_tests)
    few = min(settings.simulations, portfolio.BLOCK_SIZE)
    weigh_guesses(insureds, book.guesses, lambda insured: run([insured], few), outcome)

    gross = trials.gross.mean(axis=1)
    case = book.rows.case_reserve
    is_sampled = ~np.isnan(book.rows.claims_estimate)
    estimated = book.rows.claims_estimate[is_sampled]
    calibration = None
    if estimated.any():
        calibration = Calibration(float(gross[is_sampled].sum() / estimated.sum()), len(estimated))
    estimates = _estimates(trials, settings.range_levels, outcome)
    collectible = book.treaties.collectible
    modelled = Modelled(insureds, trials, estimates, float(case.sum()), calibration, book.reinsurers, collectible)

    _add_insureds(outcome, modelled, portfolio.scenario(insureds, treaty_count), case, book.shapes)
    _add_ground_up(outcome, insureds, valuation)
    _add_allocation(outcome, modelled, valuation)
    if trials.count > 1:
        _add_distributions(outcome, modelled, settings)
    if short := [insured.name for insured, unpaid, held in zip(insureds, gross, case, strict=True) if unpaid < held]:
        outcome.warn(f"IBNER is negative, as the modelled cost is below the case reserve, for: {listing(short)}.")
    return modelled


def _dependence(settings: AsbestosSettings, insureds: Sequence[Insured], outcome: Outcome) -> Dependence | None:
    """None if nothing is simulated."""
    claims = [insured.claims for insured in insureds]
    filings = {insured.name: insured.claims.filings for insured in insureds if insured.claims.filings}
    uncertain = any(one.uncertain for one in claims) or (filings and settings.filing_concentration)
    if settings.method == "scenario" or not uncertain:
        reason = "method is scenario" if uncertain else "no insured has a shape, a sigma or a range of filing years"
        outcome.note(f"The modelled amount is one scenario, not a mean, and has no range: {reason}.")
        if idle := settings.changed(*SIMULATION):
            outcome.warn(f"These settings have no effect, since nothing is simulated: {listing(idle, 9)}.")
        return None
    if settings.simulations * len(insureds) > _MAX_KEPT:
        raise InputError(f"Lower simulations to {_MAX_KEPT // len(insureds):,} or fewer for this many insureds.")
    if certain := [name for name, one in filings.items() if not one.count]:
        outcome.note(f"With no shape or high, the number of future claims is taken as certain for: {listing(certain)}.")
    usable = {
        "count_correlation": len(certain) < len(filings),
        "severity_correlation": any(one.sigma.any() for one in claims),
        "last_year_correlation": any(one.count and len(one.last.years) > 1 for one in filings.values()),
        "filing_concentration": bool(filings),
    }
    if idle := [name for name in settings.changed(*usable) if not usable[name]]:
        outcome.warn(f"These settings have no effect, since what they govern is certain here: {listing(idle)}.")
    return Dependence(*(getattr(settings, name) for name in usable))


def _estimates(trials: Trials, levels: tuple[float, float], outcome: Outcome) -> Floats:
    gross = Sample(trials.gross.sum(axis=0))
    medium = np.array([gross.mean, trials.ceded.mean(), trials.uncollectible.mean()])
    if trials.count == 1:
        return np.column_stack([medium] * 3)
    low, high = (gross.quantile(level) * np.append(1, portfolio.cession_near(trials, level)) for level in levels)
    if not low[0] * (1 - 1e-9) <= medium[0] <= high[0] * (1 + 1e-9):
        outcome.warn("The modelled total is so skewed that its mean lies outside range_levels. Widen them.")
    return np.column_stack([low, medium, high])


def _add_insureds(
    outcome: Outcome, modelled: Modelled, scenario: Trials, case: Floats, shapes: Sequence[float]
) -> None:
    trials = modelled.trials
    gross, (ceded, uncollectible) = trials.gross.mean(axis=1), trials.ceded_by_insured.T / trials.count
    spread = {"total_se": trials.gross.std(axis=1, ddof=1)} if trials.count > 1 else {}
    names = [insured.name for insured in modelled.insureds]
    funding = {
        f"{party}_{kind}": trials.amounts[:, row, column] / trials.count
        for row, party in enumerate(("ground_up", "unfunded", "company"))
        for column, kind in enumerate(("indemnity", "expense"))
    }
    if odd := list(compress(names, np.abs(ceded - gross / 2) > gross / 2 + 1e-9 * gross.sum())):
        outcome.warn(
            "Pro rata expense is recovered on past payments too, which makes the ceded amount negative or more than "
            f"the gross for: {listing(odd)}. Check paid_indemnity and paid_expense."
        )
    outcome.add(tables.FUNDING, insured=names, shape=shapes, **funding)
    outcome.add(
        tables.BY_INSURED,
        insured=names,
        gross=gross,
        **spread,
        scenario_gross=scenario.gross[:, 0],
        ceded=ceded,
        uncollectible=uncollectible,
        net=gross - ceded + uncollectible,
        case_reserve=case,
        ibnr=gross - case,
    )


def _add_ground_up(outcome: Outcome, insureds: Sequence[Insured], valuation: int) -> None:
    for insured in insureds:
        filed, closed, costs = project(insured.claims)
        outcome.add(
            tables.GROUND_UP,
            insured=insured.name,
            year=valuation + 1 + np.arange(len(costs)),
            filed=filed if insured.claims.counted else None,
            closed=closed if insured.claims.counted else None,
            indemnity=costs[:, 0, 0],
            expense=costs[:, 1, 0],
        )


def _add_allocation(outcome: Outcome, modelled: Modelled, valuation: int) -> None:
    for insured, policies in zip(modelled.insureds, modelled.policies(), strict=True):
        coverage = insured.programme.coverage
        for hazard in np.flatnonzero(insured.programme.hazard_shares):
            indemnity, expense, chance, when = policies[hazard].T
            opening = coverage.left[hazard]
            left = opening - indemnity - expense * coverage.inside
            outcome.add(
                tables.ALLOCATION,
                insured=insured.name,
                hazard=HAZARDS[hazard],
                year=coverage.year,
                rank=coverage.rank,
                attachment=coverage.attachment,
                inserted=coverage.inserted,
                opening_limit=opening,
                indemnity=indemnity,
                expense=expense,
                limit_left=np.where(chance == 1, 0, np.maximum(left, 0)),
                exhaustion_probability=np.where(opening < EXHAUSTED, 1, chance),
                exhaustion_year=valuation + 1 + np.round(ratio(when, chance)),
                share=coverage.share,
                company_indemnity=coverage.share * indemnity,
                company_expense=coverage.share * expense,
            )


def _add_distributions(outcome: Outcome, modelled: Modelled, settings: AsbestosSettings) -> None:
    trials, levels = modelled.trials, settings.levels
    numbers = np.arange(1.0, trials.count + 1)
    for insured, values in zip(modelled.insureds, trials.gross, strict=True):
        sample = Sample(values)
        quantiles = {"reserve": sample.quantile(levels), "tvar": sample.tvar(levels)}
        outcome.add(tables.INSURED_QUANTILES, insured=insured.name, level=levels, **quantiles)
        if settings.save_simulations:
            outcome.add(tables.INSURED_SIMULATIONS, insured=insured.name, simulation=numbers, gross=values)
    for correlation, sample in zip(settings.correlation_tests, map(Sample, trials.tested), strict=True):
        low, high = sample.quantile(settings.range_levels)
        outcome.add(
            tables.CORRELATIONS, correlation=correlation, mean=sample.mean, total_se=sample.sd, low=low, high=high
        )
        quantiles = {"reserve": sample.quantile(levels), "tvar": sample.tvar(levels)}
        outcome.add(tables.CORRELATION_QUANTILES, correlation=correlation, level=levels, **quantiles)
    if settings.save_simulations:
        gross, ceded, lost = trials.gross.sum(axis=0), trials.ceded, trials.uncollectible
        outcome.add(
            tables.SIMULATIONS,
            simulation=numbers,
            gross=gross,
            ceded=ceded,
            uncollectible=lost,
            net=gross - ceded + lost,
        )

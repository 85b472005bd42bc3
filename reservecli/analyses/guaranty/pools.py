"""Loan pools: their defaults and losses at ultimate."""

import numpy as np

from reservecli.analyses.base import Outcome
from reservecli.analyses.guaranty import report, tables
from reservecli.analyses.guaranty.inputs import Pools
from reservecli.analyses.guaranty.settings import GuarantySettings, PoolSettings
from reservecli.charts import Plot
from reservecli.core.guaranty.pools import PoolFactors, PoolUltimates, Selection, project_pools, select_factors
from reservecli.errors import InputError, listing

Projected = dict[str, dict[str, float]]
"""The `latest` and the `ultimate` losses of each pool."""


def add_pools(outcome: Outcome, pools: Pools, settings: GuarantySettings) -> tuple[Projected, list[Plot]]:
    projected: Projected = {}
    charts = []
    for measure, shares in pools.shares.items():
        choice: PoolSettings = getattr(settings, measure)
        factors = _factors(outcome, measure, pools, choice)
        ultimates = project_pools(
            latest=shares[np.arange(len(shares)), pools.latest_column],
            developed=1 / factors.cumulative[pools.latest_column],
            par=pools.par,
            prior=choice.prior,
            is_young=pools.ages[pools.latest_column] <= (choice.prior_through_age or 0),
        )
        _judge_ultimates(outcome, measure, pools, ultimates)
        _add_factors(outcome, measure, pools, factors)
        _add_ultimates(outcome, measure, pools, ultimates)
        if len(pools.ages) > 1:
            charts.append(report.factors_chart(measure, pools.ages, factors))
        if measure == "losses":
            projected["latest"] = dict(zip(pools.names, ultimates.latest, strict=True))
            projected["ultimate"] = dict(zip(pools.names, ultimates.ultimate, strict=True))
    return projected, charts


def _factors(outcome: Outcome, measure: str, pools: Pools, choice: PoolSettings) -> PoolFactors:
    ages = pools.ages
    steps = ages[:-1].tolist()
    unknown = sorted(set(choice.selected).difference(steps))
    if unknown:
        raise InputError(f"{measure}.selected has age {listing(unknown)}, but steps start at {listing(steps, 40)}.")
    if choice.last_age and choice.last_age <= ages[-1]:
        raise InputError(f"{measure}.last_age must be beyond the last age in the data, {ages[-1]}.")

    selection = Selection(choice.average, choice.selected, choice.first_age, choice.last_age, choice.tail)
    factors = select_factors(pools.shares[measure], pools.par, ages, selection)
    needs_curve = choice.average == "fitted" or (choice.last_age and choice.tail is None)
    if needs_curve and not factors.has_curve:
        raise InputError(
            f"No curve fits the pools' {measure}: it needs two or more averages above 1 that fall with age. Give "
            f"{measure}.tail, and an average other than fitted."
        )
    is_lacking = ~(factors.selected > 0) & (np.arange(len(ages)) >= pools.latest_column.min())
    if is_lacking.any():
        age = ages[is_lacking][0]
        raise InputError(f"The pools' {measure} give no factor at age {age}. Give one in {measure}.selected.")
    is_still_growing = not steps or factors.selected[-2] > 1
    if is_still_growing and not (choice.tail or choice.last_age):
        outcome.warn(
            f"The pools' {measure} have no tail after age {ages[-1]}. Set {measure}.tail or {measure}.last_age."
        )
    return factors


def _judge_ultimates(outcome: Outcome, measure: str, pools: Pools, ultimates: PoolUltimates) -> None:
    names = np.array(pools.names)
    is_nil = (ultimates.latest == 0) & (ultimates.developed < 1)
    if ultimates.bornhuetter_ferguson is None and is_nil.any():
        outcome.warn(
            f"Pool {listing(names[is_nil])} has no {measure} yet, so the chain ladder expects none. Set "
            f"{measure}.prior."
        )
    is_blank = np.isnan(ultimates.ultimate)
    if is_blank.any():
        raise InputError(f"The factors take the {measure} of pool {listing(names[is_blank])} too far down.")
    is_above_par = ultimates.ultimate > 1
    if is_above_par.any():
        outcome.warn(f"The {measure} of pool {listing(names[is_above_par])} end above its par. Check the factors.")


def _add_factors(outcome: Outcome, measure: str, pools: Pools, factors: PoolFactors) -> None:
    """The last row is the tail."""
    averages = {name: np.append(values, np.nan) for name, values in factors.averages.items()}
    averages["fitted"][-1] = factors.fitted_tail
    outcome.add(
        tables.FACTORS,
        measure=measure,
        age=pools.ages,
        link_ratios=np.append(factors.counts, 0),
        **averages,
        source=factors.sources,
        factor=factors.selected,
        cumulative_factor=factors.cumulative,
    )


def _add_ultimates(outcome: Outcome, measure: str, pools: Pools, ultimates: PoolUltimates) -> None:
    methods = {"chain_ladder": ultimates.chain_ladder}
    if ultimates.bornhuetter_ferguson is not None:
        methods["bornhuetter_ferguson"] = ultimates.bornhuetter_ferguson
    outcome.add(
        tables.BY_POOL,
        measure=measure,
        pool=pools.names,
        age=pools.ages[pools.latest_column],
        initial_par=pools.par,
        developed=ultimates.developed,
        latest=ultimates.latest,
        **methods,
        ultimate=ultimates.ultimate,
        future_amount=ultimates.future_amount,
    )
    outcome.add(
        tables.POOL_TOTALS,
        measure=measure,
        initial_par=pools.par.sum(),
        latest=np.average(ultimates.latest, weights=pools.par),
        ultimate=np.average(ultimates.ultimate, weights=pools.par),
        future_amount=ultimates.future_amount.sum(),
    )

"""Pure IBNR: the cost of insureds that have not yet made a claim."""

from collections.abc import Mapping

import numpy as np

from reservecli.analyses.asbestos import tables
from reservecli.analyses.asbestos.columns import (
    Accounts,
    BurnRates,
    DefendantGroups,
    PolicyHistory,
    PotentialPolicies,
    Tables,
    three_estimates,
)
from reservecli.analyses.asbestos.settings import ESTIMATES, JudgmentalSettings, PureIbnrSettings
from reservecli.analyses.asbestos.unmodelled import Component, by_estimate
from reservecli.analyses.base import Outcome
from reservecli.analyses.common.patterns import PatternTable, read_points
from reservecli.analyses.common.settings import MOST_YEARS
from reservecli.core.arrays import Floats
from reservecli.core.asbestos import ibnr
from reservecli.errors import InputError, listing, suggestion


def from_tables(inputs: Tables, settings: PureIbnrSettings, outcome: Outcome) -> dict[str, Floats]:
    """The low, medium and high of each method that does not rest on the modelled insureds."""
    by_year = {}
    if settings.emergence:
        by_year["emergence"] = _emergence(inputs[DefendantGroups], settings.emergence.years)
    if settings.report_pattern:
        shares = read_points(inputs[PatternTable].table, ("year",), measure="incurred").yearly_shares(MOST_YEARS)
        reported = ibnr.report_factors(shares, settings.report_year_trend)
        accounts = _accounts(inputs.get(Accounts), settings.exclude_accounts)
        for method, estimate in (("account", _account_method), ("policy", _policy_method)):
            if method in settings.methods:
                untrended = estimate(inputs, accounts, settings, float(reported.sum()), outcome)
                by_year[method] = np.outer(reported, untrended)
    for method, values in by_year.items():
        outcome.add(tables.PURE_IBNR_BY_YEAR, method=method, period=range(1, len(values) + 1), **by_estimate(values))
    return {method: values.sum(axis=0) for method, values in by_year.items()}


def judgmental(settings: JudgmentalSettings, unpaid: float, case_reserve: float, outcome: Outcome) -> Floats:
    """The base is the medium estimate, so that the range of the factor is not compounded with the model's."""
    base = unpaid - case_reserve if settings.base == "ibner" else unpaid
    if base < 0:
        outcome.warn("Judgmental pure IBNR is negative, because the modelled IBNER is. Try base: unpaid.")
    return np.sort(base * settings.factor.values)


def select(methods: Mapping[str, Floats], settings: PureIbnrSettings, outcome: Outcome) -> Component:
    weights = {str(method): weight for method, weight in settings.weights.items()}
    if not weights and methods:
        weights = dict.fromkeys(methods, 1 / len(methods))
        if len(methods) > 1:
            outcome.warn("The pure IBNR methods are weighted equally. Make a selection with pure_ibnr.weights.")
    rows = [(str(method), weights.get(method, 0.0), methods[method]) for method in settings.methods]
    if settings.additional:
        rows.append(("additional", 1.0, settings.additional.values))
    for method, weight, values in rows:
        outcome.add(tables.PURE_IBNR, method=method, weight=weight, **by_estimate(values))
    return Component(np.sum([weight * values for _, weight, values in rows], axis=0))


def _emergence(rows: DefendantGroups, years: int) -> Floats:
    groups = zip(rows.count, rows.decay, rows.trend, strict=True)
    per_unit = np.array([ibnr.emerging_cost(count, decay, 1.0, trend, years) for count, decay, trend in groups])
    return per_unit.T @ three_estimates(rows, *rows.estimates)


def _accounts(rows: Accounts | None, excluded: list[str]) -> Accounts | None:
    if rows is None:
        return None
    for name in excluded:
        if name not in rows.account:
            advice = suggestion(name, rows.account)
            raise InputError(f"pure_ibnr.exclude_accounts: '{name}' is not in {rows.table.name}. {advice}")
    if set(rows.account) <= set(excluded):
        raise InputError("pure_ibnr.exclude_accounts leaves no accounts. Keep at least one.")
    return rows.take(~np.isin(rows.account, excluded))


def _account_method(
    inputs: Tables, accounts: Accounts | None, settings: PureIbnrSettings, trend: float, outcome: Outcome
) -> Floats:
    bounds = np.array(settings.layer_bounds, dtype=float)
    starts = bounds[:-1]
    rates = np.full((len(starts), 3), np.nan)
    source = np.full(rates.shape, "none", dtype=object)
    if accounts:
        losses = three_estimates(accounts, *accounts.estimates)
        burn = ibnr.pooled_burn(losses, bounds)
        rates[:] = burn.rates
        source[~np.isnan(rates)] = "extrapolated"
        source[burn.observed] = "pooled"
        _add_burn_history(outcome, accounts.report_year, losses[:, 1], bounds)
    selected = inputs.get(BurnRates)
    if selected:
        selected.check(np.isin(selected.attachment, starts), "attachment", "no layer in layer_bounds starts there.")
        layers = np.searchsorted(bounds, selected.attachment)
        rates[layers] = three_estimates(selected, *selected.estimates)
        source[layers] = "selected"

    potential = inputs[PotentialPolicies]
    policies = potential.count * potential.share
    exposure = ibnr.layer_exposure(potential.attachment, potential.limit, policies, bounds)
    lacks_rate = np.isnan(rates).any(axis=1) & (exposure > 0)
    if lacks_rate.any():
        starts_at = listing(f"{start:,.0f}" for start in starts[lacks_rate])
        raise InputError(f"No burn rate can be found for the layers from {starts_at}. Give pure_ibnr.burn_rates.")
    all_limits = policies @ potential.limit
    beyond = all_limits - exposure.sum()
    if beyond > 1e-9 * all_limits:
        outcome.warn(
            f"The account method leaves out {beyond:,.0f} of potential limits outside layer_bounds. Widen them."
        )
    cost = np.nan_to_num(rates) * exposure[:, None]
    for place, name in enumerate(ESTIMATES):
        outcome.add(
            tables.BURN_LAYERS,
            estimate=name,
            attachment=starts,
            limit=np.diff(bounds),
            exposure=exposure,
            burn_rate=rates[:, place],
            source=source[:, place],
            ibnr=cost[:, place] * trend,
        )
    return _in_order(cost.sum(axis=0), "account", outcome)


def _add_burn_history(outcome: Outcome, report_years: Floats, losses: Floats, bounds: Floats) -> None:
    for year in np.unique(report_years[~np.isnan(report_years)]):
        cohort = losses[report_years == year]
        outcome.add(
            tables.BURN_HISTORY,
            report_year=year,
            attachment=bounds[:-1],
            limit=np.diff(bounds),
            accounts=len(cohort),
            burn_rate=ibnr.burn_rates(cohort, bounds),
        )


def _adjusted_exposure(rows: PotentialPolicies, accounts: Accounts | None, outcome: Outcome) -> Floats:
    """Policies by low, medium and high. Each estimate of the accounts has its own chance of reaching a policy."""
    name = rows.table.name
    stated = rows.prob_pierce
    if ((rows.attachment[:, None] > rows.attachment) & (stated[:, None] > stated)).any():
        outcome.warn(f"{name}: prob_pierce rises with the attachment. Check it.")
    chances = np.column_stack([stated] * 3)
    if accounts:
        losses = three_estimates(accounts, *accounts.estimates)
        observed = np.column_stack([ibnr.chance_of_piercing(estimate, rows.attachment) for estimate in losses.T])
        if (np.isnan(stated) & (observed[:, 1] == 0)).any():
            outcome.warn(f"{name}: some policies attach above every account's loss, so they count for nothing.")
        chances = np.where(np.isnan(chances), observed, chances)
    problem = "it is missing. Give it, or pure_ibnr.accounts to find it from."
    rows.check(~np.isnan(chances[:, 0]), "prob_pierce", problem)
    return (rows.limit * rows.count * rows.share)[:, None] * chances


def _policy_method(
    inputs: Tables, accounts: Accounts | None, settings: PureIbnrSettings, trend: float, outcome: Outcome
) -> Floats:
    factors = np.full(3, np.nan)
    history = inputs.get(PolicyHistory)
    if history:
        liability = three_estimates(history, *history.estimates)
        costs = ibnr.loss_costs(history.report_year, liability, _adjusted_exposure(history, accounts, outcome))
        factors = costs.pooled_factor
        if np.isnan(factors).any():
            raise InputError(f"{history.table.name} has no adjusted exposure. Check its limits and prob_pierce.")
        for place, name in enumerate(ESTIMATES):
            outcome.add(
                tables.LOSS_COSTS,
                estimate=name,
                report_year=costs.report_years,
                liability=costs.liability[:, place],
                adjusted_exposure=costs.exposure[:, place],
                loss_cost_factor=costs.factors[:, place],
            )
    if settings.loss_cost_factor:
        factors = settings.loss_cost_factor.values
    exposure = _adjusted_exposure(inputs[PotentialPolicies], accounts, outcome).sum(axis=0)
    outcome.add(
        tables.POLICY_METHOD,
        estimate=ESTIMATES,
        loss_cost_factor=factors,
        source="selected" if settings.loss_cost_factor else "pooled",
        trended_factor=factors * trend,
        adjusted_exposure=exposure,
        ibnr=factors * trend * exposure,
    )
    return _in_order(factors * exposure, "policy", outcome)


def _in_order(values: Floats, method: str, outcome: Outcome) -> Floats:
    """Higher account estimates need not give a higher result: they also raise the exposure that it is divided by."""
    if (np.diff(values) < -1e-9 * values.max()).any():
        outcome.note(f"The {method} method does not rise from low to high, so its range is its least to its greatest.")
    return np.array([values.min(), values[1], values.max()])

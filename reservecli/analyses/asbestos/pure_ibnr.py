"""Pure IBNR: the cost of insureds that have not yet made a claim."""

from collections.abc import Mapping

import numpy as np

from reservecli.analyses.asbestos import columns, tables
from reservecli.analyses.asbestos.columns import Tables
from reservecli.analyses.asbestos.settings import ESTIMATES, MOST_YEARS, JudgmentalSettings, PureIbnrSettings
from reservecli.analyses.asbestos.unmodelled import Component, by_estimate
from reservecli.analyses.base import Outcome
from reservecli.analyses.common import checked
from reservecli.analyses.common.checked import amounts, fractions
from reservecli.analyses.common.patterns import read_points
from reservecli.core.arrays import Floats, ratio
from reservecli.core.asbestos import ibnr
from reservecli.errors import InputError, listing, suggestion
from reservecli.inputs.table import Table


def from_tables(inputs: Tables, settings: PureIbnrSettings, outcome: Outcome) -> dict[str, Floats]:
    """The low, medium and high of each method that does not rest on the modelled insureds."""
    by_year = {}
    if settings.emergence:
        by_year["emergence"] = _emergence(inputs["groups"], settings.emergence.years)
    if "report_pattern" in inputs:
        shares = read_points(inputs["report_pattern"], ("year",), measure="incurred").yearly_shares(MOST_YEARS)
        reported = ibnr.report_factors(shares, settings.report_year_trend)
        accounts = _accounts(inputs.get("accounts"), settings.exclude_accounts)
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


def _emergence(table: Table, years: int) -> Floats:
    checked.names(table, "group")
    decay = table.numbers("decay", minimum=-1, maximum=1)
    groups = zip(amounts(table, "count"), decay, columns.trends(table, "trend"), strict=True)
    per_unit = np.array([ibnr.emerging_cost(count, fall, 1.0, trend, years) for count, fall, trend in groups])
    return per_unit.T @ columns.estimates(table, "cost")


def _accounts(table: Table | None, excluded: list[str]) -> Table | None:
    if table is None:
        return None
    names = checked.names(table, "account")
    for name in excluded:
        if name not in names:
            raise InputError(f"pure_ibnr.exclude_accounts: '{name}' is not in {table.name}. {suggestion(name, names)}")
    if set(names) <= set(excluded):
        raise InputError("pure_ibnr.exclude_accounts leaves no accounts. Keep at least one.")
    return table.take(~np.isin(names, excluded))


def _account_method(
    inputs: Tables, accounts: Table | None, settings: PureIbnrSettings, trend: float, outcome: Outcome
) -> Floats:
    bounds, potential = np.array(settings.layer_bounds, dtype=float), inputs["potential_policies"]
    rates = np.full((len(bounds) - 1, 3), np.nan)
    source = np.full(rates.shape, "none", dtype=object)
    if accounts:
        losses = columns.estimates(accounts, "annual_ground_up")
        for place in range(3):
            pooled = ibnr.burn_rates(losses[:, place], bounds)
            rates[:, place] = ibnr.extrapolate_burn(pooled, bounds)
            source[:, place] = np.where(
                pooled > 0, "pooled", np.where(np.isnan(rates[:, place]), "none", "extrapolated")
            )
        report_years = columns.optional_years(accounts, "report_year")
        for year in np.unique(report_years[~np.isnan(report_years)]):
            cohort = losses[report_years == year, 1]
            history = {"accounts": len(cohort), "burn_rate": ibnr.burn_rates(cohort, bounds)}
            outcome.add(tables.BURN_HISTORY, report_year=year, attachment=bounds[:-1], limit=np.diff(bounds), **history)
    if selected := inputs.get("burn_rates"):
        starts, values = amounts(selected, "attachment"), columns.estimates(selected)
        checked.distinct(selected, "attachment", starts.tolist())
        selected.check(np.isin(starts, bounds[:-1]), "attachment", "no layer in layer_bounds starts there.")
        selected.check(values[:, 2] <= 1, "high", "it must be 1 or less. Write 26% as 0.26.")
        rates[np.searchsorted(bounds, starts)], source[np.searchsorted(bounds, starts)] = values, "selected"

    attachment, limit, policies = _limits(potential)
    exposure = ibnr.layer_exposure(attachment, limit, policies, bounds)
    if (unknown := np.isnan(rates).any(axis=1) & (exposure > 0)).any():
        starts_at = listing(f"{start:,.0f}" for start in bounds[:-1][unknown])
        raise InputError(f"No burn rate can be found for the layers from {starts_at}. Give pure_ibnr.burn_rates.")
    if (beyond := policies @ limit - exposure.sum()) > 1e-9 * (policies @ limit):
        outcome.warn(
            f"The account method leaves out {beyond:,.0f} of potential limits outside layer_bounds. Widen them."
        )
    cost = np.nan_to_num(rates) * exposure[:, None]
    for place, name in enumerate(ESTIMATES):
        layers = {"attachment": bounds[:-1], "limit": np.diff(bounds), "exposure": exposure}
        found = {"burn_rate": rates[:, place], "source": source[:, place], "ibnr": cost[:, place] * trend}
        outcome.add(tables.BURN_LAYERS, estimate=name, **layers, **found)
    return _in_order(cost.sum(axis=0), "account", outcome)


def _limits(table: Table) -> tuple[Floats, Floats, Floats]:
    """Attachments, limits, and the number of policies times the company's share."""
    return (
        amounts(table, "attachment"),
        amounts(table, "limit"),
        amounts(table, "count", 1) * fractions(table, "share", 1),
    )


def _adjusted_exposure(table: Table, accounts: Table | None, outcome: Outcome) -> Floats:
    """Policies by low, medium and high. Each estimate of the accounts has its own chance of reaching a policy."""
    attachment, limit, policies = _limits(table)
    stated = fractions(table, "prob_pierce", np.nan)
    if ((attachment[:, None] > attachment) & (stated[:, None] > stated)).any():
        outcome.warn(f"{table.name}: prob_pierce rises with the attachment. Check it.")
    chances = np.column_stack([stated] * 3)
    if accounts:
        losses = columns.estimates(accounts, "annual_ground_up").T
        observed = np.column_stack([ibnr.chance_of_piercing(values, attachment) for values in losses])
        if (np.isnan(stated) & (observed[:, 1] == 0)).any():
            outcome.warn(f"{table.name}: some policies attach above every account's loss, so they count for nothing.")
        chances = np.where(np.isnan(chances), observed, chances)
    table.check(
        ~np.isnan(chances[:, 0]), "prob_pierce", "it is missing. Give it, or pure_ibnr.accounts to find it from."
    )
    return (limit * policies)[:, None] * chances


def _policy_method(
    inputs: Tables, accounts: Table | None, settings: PureIbnrSettings, trend: float, outcome: Outcome
) -> Floats:
    factors = np.full(3, np.nan)
    if history := inputs.get("policy_history"):
        liability, exposed = columns.estimates(history, "liability"), _adjusted_exposure(history, accounts, outcome)
        if not exposed.sum(axis=0).all():
            raise InputError(f"{history.name} has no adjusted exposure. Check its limits and prob_pierce.")
        factors = liability.sum(axis=0) / exposed.sum(axis=0)
        years, cohort = np.unique(columns.optional_years(history, "report_year"), return_inverse=True)
        for place, name in enumerate(ESTIMATES):
            top, bottom = np.bincount(cohort, liability[:, place]), np.bincount(cohort, exposed[:, place])
            found = {"liability": top, "adjusted_exposure": bottom, "loss_cost_factor": ratio(top, bottom)}
            outcome.add(tables.LOSS_COSTS, estimate=name, report_year=years, **found)
    if settings.loss_cost_factor:
        factors = settings.loss_cost_factor.values
    exposure = _adjusted_exposure(inputs["potential_policies"], accounts, outcome).sum(axis=0)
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

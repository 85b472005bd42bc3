"""The named things that contracts refer to: patterns, seasonalities and distributions."""

from dataclasses import dataclass

import numpy as np

from reservecli.analyses.base import Context, Outcome
from reservecli.analyses.common.checked import distinct
from reservecli.analyses.common.layers import Terms, build_layer, scenarios_of, terms_of
from reservecli.analyses.common.patterns import Points, read_points
from reservecli.analyses.contracts.columns import ClaimModels, Distributions, Patterns, Seasonalities
from reservecli.analyses.contracts.settings import ContractsSettings
from reservecli.core.aggregate.layer import layer_total
from reservecli.core.arrays import Floats
from reservecli.core.contracts.lags import base_curve
from reservecli.core.development.pattern import Pattern
from reservecli.core.risk.compound import GridTooLongError, condensed
from reservecli.core.risk.distributions import Discrete
from reservecli.errors import InputError, listing

_SCENARIOS = 200
"""How many stand for a distribution that is built from claims."""


@dataclass(frozen=True)
class Library:
    patterns: dict[str, Pattern]
    seasonalities: dict[str, Floats]
    distributions: dict[str, Discrete]


def read_library(context: Context[ContractsSettings]) -> Library:
    seasonalities = {}
    if context.settings.seasonality:
        months = Seasonalities.read(context, context.settings.seasonality, "seasonality")
        seasonalities = {name: _seasonality(rows) for name, rows in months.split("seasonality").items()}
    return Library(_patterns(context), seasonalities, _distributions(context))


def _patterns(context: Context[ContractsSettings]) -> dict[str, Pattern]:
    settings = context.settings
    assert settings.patterns is not None
    table = Patterns.read(context, settings.patterns, "patterns")
    given = {name: _points(rows) for name, rows in table.split("pattern").items()}
    yearly = [name for name, points in given.items() if points.ages[0] == 1 and points.ages[-1] < 24]
    if yearly:
        context.overall.warn(f"The ages of the pattern {listing(yearly)} look like years, but are read as months.")
    if settings.ramp and not any(points.ages[0] == 12 for points in given.values()):
        context.overall.note("ramp has no effect: no pattern starts at 12 months.")
    return {name: base_curve(points.ages, points.developed, settings.ramp) for name, points in given.items()}


def _points(rows: Patterns) -> Points:
    points = read_points(rows.table, ("age", "developed", "lag"), measure=None, monthly_from=0)
    points.require_yearly_origins()
    ages = points.ages
    developed = points.developed
    points.rows.check(ages <= 1800, points.step, "it must be 1800 months or less.")
    points.rows.check(developed >= 0, points.header, "it must be 0 or more.")
    points.rows.check(developed <= 3, points.header, "it must be 3 or less.")
    problem = "far more is developed than has occurred by this age. Give ages in months from the accident year's start."
    points.rows.check((ages >= 12) | (developed <= np.minimum(ages / 6, 0.999)), points.step, problem)
    return points


def _seasonality(rows: Seasonalities) -> Floats:
    if len(rows) < 12 or not rows.weight.any():
        raise rows.error(0, "month", "this seasonality needs a weight for each of the 12 months, and one above zero.")
    return np.asarray(rows.weight[np.argsort(rows.month)] / rows.weight.max())


def _distributions(context: Context[ContractsSettings]) -> dict[str, Discrete]:
    settings = context.settings
    distributions = {}
    if settings.distributions:
        scenarios = Distributions.read(context, settings.distributions, "distributions")
        for name, rows in scenarios.split("distribution").items():
            distributions[name] = _scenarios(rows, context.overall)
    if settings.claim_models:
        models = ClaimModels.read(context, settings.claim_models, "claim_models")
        for name, row in models.split("distribution").items():
            if name in distributions:
                raise row.error(0, "distribution", f"'{name}' is defined already. Keep one definition.")
            distributions[name] = _claim_model(row, context.overall)
    return distributions


def _scenarios(rows: Distributions, outcome: Outcome) -> Discrete:
    if rows.has("scenario"):
        distinct(rows.table, "scenario", rows.scenario, "this scenario has a row already. Keep one.")
    distribution = scenarios_of(rows, rows.loss, outcome)
    if distribution.mean <= 0:
        raise rows.error(0, "distribution", "its mean loss is zero. Give it a scenario with a loss.")
    return distribution


def _claim_model(row: ClaimModels, outcome: Outcome) -> Discrete:
    place = row.table.place(0)
    layer = build_layer(terms_of(row, Terms()), place)
    try:
        loss = layer_total(layer.count, layer.severity, layer.attachment, layer.limit)
    except GridTooLongError as error:
        raise InputError(f"{place}: {error} Check claims and claims_variance.") from None
    total = loss.after(layer.aggregate_deductible, layer.aggregate_limit)
    if total.mean <= 0:
        raise row.error(0, "distribution", "no claim reaches this layer. Check its attachment and claims.")
    if abs(loss.sd_error) > 0.005:
        outcome.warn(f"{place}: the claims are too many for the grid, which overstates their spread.")
    return condensed(total, _SCENARIOS)

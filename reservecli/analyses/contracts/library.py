"""The named things that contracts refer to: patterns, seasonalities and distributions."""

from dataclasses import dataclass

import numpy as np

from reservecli.analyses.base import Context
from reservecli.analyses.common.layers import Terms, build_layer, scenarios_of, terms_of, unread_columns
from reservecli.analyses.common.patterns import read_points
from reservecli.analyses.contracts.reading import refuse_repeats
from reservecli.analyses.contracts.settings import ContractsSettings
from reservecli.core.aggregate.layer import layer_total
from reservecli.core.arrays import Floats
from reservecli.core.contracts.lags import base_curve
from reservecli.core.development.pattern import Pattern
from reservecli.core.risk.compound import GridTooLongError, condensed
from reservecli.core.risk.distributions import Discrete
from reservecli.core.risk.layers import layer_loss
from reservecli.errors import InputError, listing
from reservecli.inputs.table import Table

_SCENARIOS = 200
"""How many stand for a distribution that is built from claims."""


@dataclass(frozen=True)
class Library:
    patterns: dict[str, Pattern]
    seasonalities: dict[str, Floats]
    distributions: dict[str, Discrete]


def read_library(context: Context[ContractsSettings]) -> Library:
    settings = context.settings

    def by_name(setting: str, column: str) -> dict[str, Table]:
        if (source := getattr(settings, setting)) is None:
            return {}
        table = context.reader.table(source, setting)
        table.texts(column)
        return {key[0]: rows for key, rows in table.groups([column]).items()}

    patterns = {name: _pattern(rows, settings.ramp) for name, rows in by_name("patterns", "pattern").items()}
    if yearly := [name for name, pattern in patterns.items() if pattern.ages[1] == 1 and pattern.ages[-1] < 24]:
        context.overall.warn(f"The ages of the pattern {listing(yearly)} look like years, but are read as months.")
    seasons = {name: _seasonality(rows) for name, rows in by_name("seasonality", "seasonality").items()}
    distributions = {name: _scenarios(rows) for name, rows in by_name("distributions", "distribution").items()}
    for name, rows in by_name("claim_models", "distribution").items():
        if len(rows) > 1 or name in distributions:
            raise rows.error(len(rows) - 1, "distribution", f"'{name}' is defined already. Keep one definition.")
        distributions[name] = _claim_model(rows, context)
    return Library(patterns, seasons, distributions)


def _pattern(rows: Table, ramp: int | None) -> Pattern:
    points = read_points(rows, ("age", "developed", "lag"), measure=None, monthly_from=0)
    points.require_yearly_origins()
    ages = points.ages
    developed = points.developed
    points.rows.check(ages <= 1800, points.step, "it must be 1800 months or less.")
    points.rows.check(developed >= 0, points.header, "it must be 0 or more.")
    points.rows.check(developed <= 3, points.header, "it must be 3 or less.")
    problem = "far more is developed than has occurred by this age. Give ages in months from the accident year's start."
    points.rows.check((ages >= 12) | (developed <= np.minimum(ages / 6, 0.999)), points.step, problem)
    return base_curve(ages, developed, ramp)


def _seasonality(rows: Table) -> Floats:
    months, weights = rows.integers("month", minimum=1, maximum=12), rows.numbers("weight", minimum=0)
    refuse_repeats(rows, ["month"], months.tolist(), "month")
    if len(months) < 12 or not weights.any():
        raise rows.error(0, "month", "this seasonality needs a weight for each of the 12 months, and one above zero.")
    return np.asarray(weights[np.argsort(months)] / weights.max())


def _scenarios(rows: Table) -> Discrete:
    if rows.has("scenario"):
        refuse_repeats(rows, ["scenario"], rows.texts("scenario"), "scenario")
    if (found := scenarios_of(rows, "loss", "amount")).mean <= 0:
        raise rows.error(0, "distribution", "its mean loss is zero. Give it a scenario with a loss.")
    return found


def _claim_model(row: Table, context: Context[ContractsSettings]) -> Discrete:
    if unused := unread_columns(row, "distribution", *Terms.model_fields):
        context.overall.warn(f"{row.name} has columns that are not read: {listing(unused)}.")
    layer = build_layer(terms_of(row, Terms()), row.place(0))
    try:
        gross = layer_total(layer.count, layer.severity, layer.attachment, layer.limit)
    except GridTooLongError as error:
        raise InputError(f"{row.place(0)}: {error} Check claims and claims_variance.") from None
    losses = layer_loss(gross.total.values, layer.aggregate_deductible, layer.aggregate_limit)
    if (total := Discrete(losses, gross.total.probabilities)).mean <= 0:
        raise row.error(0, "distribution", "no claim reaches this layer. Check its attachment and claims.")
    if abs(gross.total.sd / gross.exact_sd - 1) > 0.005:
        context.overall.warn(f"{row.place(0)}: the claims are too many for the grid, which overstates their spread.")
    return condensed(total, _SCENARIOS)

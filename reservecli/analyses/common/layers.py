"""A per-claim layer: its terms, claim count and severity curve."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field, ValidationError

from reservecli.core.aggregate.severity import Severity, TruncatedPareto, lognormal_severity
from reservecli.core.risk.compound import ClaimCount
from reservecli.core.risk.distributions import Discrete
from reservecli.errors import InputError, listing
from reservecli.inputs.table import Table
from reservecli.settings import Flag, Model, Rate

Amount = Annotated[float, Field(ge=0, le=1e18)]


Positive = Annotated[float, Field(ge=1e-9, le=1e18)]


class Terms(Model):
    """What a row of `layers` may give for itself."""

    attachment: Annotated[Amount, Flag()] = 0.0
    """The part of each claim below the layer."""
    limit: Annotated[Positive | None, Flag()] = None
    """The most that the layer pays on one claim: its width, not its top."""
    aggregate_deductible: Annotated[Amount, Flag()] = 0.0
    """The part of the year's total in the layer that the cedant keeps."""
    aggregate_limit: Annotated[Positive | None, Flag()] = None
    """The most that the layer pays in the year, after the aggregate deductible."""
    claims: Annotated[Annotated[float, Field(ge=0, le=1e12)] | None, Flag()] = None
    """The expected number of ground-up claims in the year."""
    claims_variance: Annotated[Amount | None, Flag()] = None
    """The variance of that number. Equal to it (Poisson) when left out; negative binomial when larger."""
    severity_mean: Annotated[Positive | None, Flag()] = None
    """The mean of a lognormal ground-up claim."""
    severity_cv: Annotated[Annotated[float, Field(ge=0, le=100)] | None, Flag()] = None
    """Its standard deviation over its mean."""
    pareto_shape: Annotated[Annotated[float, Field(gt=0, le=1000)] | None, Flag()] = None
    """The shape of a Pareto ground-up claim. The smaller it is, the heavier the tail."""
    pareto_scale: Annotated[Annotated[float, Field(ge=-1e18, le=1e18)], Flag()] = 0.0
    """What is added to a claim before the shape applies. 0 is the single-parameter Pareto."""
    pareto_threshold: Annotated[Amount, Flag()] = 0.0
    """The claim size from which the Pareto holds."""
    pareto_share_below: Annotated[Rate, Field(ge=0, lt=1), Flag()] = 0.0
    """The share of claims that are smaller than the threshold."""


LOGNORMAL = ("severity_mean", "severity_cv")


PARETO = ("pareto_shape", "pareto_scale", "pareto_threshold", "pareto_share_below")


@dataclass(frozen=True)
class Layer:
    count: ClaimCount
    severity: Severity
    attachment: float
    limit: float
    aggregate_deductible: float
    aggregate_limit: float
    """Infinite when there is none."""


def unread_columns(table: Table, *names: str) -> list[str]:
    read = {table.find(name) for name in names}
    return [column for column in table.columns if column not in read]


def terms_of(row: Table, general: Terms) -> Terms:
    """The settings, with the cells of a one-row table in their place."""
    values = {name: getattr(general, name) for name in Terms.model_fields}
    for name in filter(row.has, Terms.model_fields):
        if not np.isnan(value := float(row.numbers(name, default=np.nan)[0])):
            values[name] = value
    try:
        return Terms(**values)
    except ValidationError as error:
        first = error.errors()[0]
        raise row.error(0, str(first["loc"][0]), first["msg"].replace("Input should", "it must") + ".") from None


def build_layer(terms: Terms, place: str, sizes: Severity | None = None) -> Layer:
    """`place` is where the terms came from, for messages."""
    if terms.claims is None:
        raise InputError(f"{place}: give claims, the expected number of ground-up claims.")
    if terms.limit is None:
        raise InputError(
            f"{place}: give limit, the layer's width. For an unlimited layer give the largest likely loss."
        )
    variance = terms.claims if terms.claims_variance is None else terms.claims_variance
    if variance < terms.claims:
        raise InputError(f"{place}: claims_variance is below claims. Raise it, or leave it out for a Poisson count.")
    count = ClaimCount(terms.claims, (variance / terms.claims - 1) / terms.claims if terms.claims else 0.0)
    aggregate = terms.aggregate_deductible, terms.aggregate_limit or np.inf
    return Layer(count, sizes or _curve(terms, place), terms.attachment, terms.limit, *aggregate)


def _curve(terms: Terms, place: str) -> Severity:
    if terms.changed(*LOGNORMAL) and terms.changed(*PARETO):
        raise InputError(f"{place}: {listing(terms.changed(*LOGNORMAL, *PARETO))} mix two curves. Keep one.")
    if terms.severity_mean is not None and terms.severity_cv is not None:
        return lognormal_severity(terms.severity_mean, terms.severity_cv)
    if terms.pareto_shape is None:
        raise InputError(
            f"{place}: give the size of a claim: severity_mean with severity_cv, pareto_shape, or severity_table."
        )
    if terms.pareto_scale + terms.pareto_threshold <= 0:
        raise InputError(f"{place}: pareto_scale plus pareto_threshold must be above zero. Give at least one.")
    if terms.attachment < terms.pareto_threshold:
        raise InputError(
            f"{place}: the attachment is below pareto_threshold, where the curve says nothing. Raise the attachment, "
            "or use another curve."
        )
    return TruncatedPareto(terms.pareto_shape, terms.pareto_scale, terms.pareto_threshold, terms.pareto_share_below)


def scenarios_of(table: Table, *names: str) -> Discrete:
    """Amounts that are equally likely, unless there is a column `probability`."""
    amounts = table.numbers(*names, minimum=0)
    chances = (
        table.numbers("probability", minimum=0) if table.has("probability") else np.full(len(table), 1 / len(table))
    )
    if abs(chances.sum() - 1) > 1e-6:
        raise table.error(0, "probability", f"the probabilities add up to {chances.sum():.8g}. Make them add up to 1.")
    order = np.lexsort((chances, amounts))
    return Discrete(amounts[order], chances[order] / chances[order].sum())

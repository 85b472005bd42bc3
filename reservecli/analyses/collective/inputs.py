"""Lines up each segment's methods and claim counts by origin."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from reservecli.analyses.base import Context, Segments
from reservecli.analyses.collective.settings import CollectiveSettings, Counts, Indications
from reservecli.analyses.common.join import SegmentJoin
from reservecli.analyses.estimate import Estimate
from reservecli.analyses.handover import Handover, Needs
from reservecli.core.arrays import Floats
from reservecli.core.triangles.calendar import Origin
from reservecli.errors import InputError, SegmentError, listing, suggestion
from reservecli.inputs.cells.dates import Period
from reservecli.inputs.cells.grains import periods_meant
from reservecli.inputs.table import natural_order
from reservecli.results import Key

_NEEDS = Needs(unpaid=", and the model is of all unpaid claims. Give it paid amounts.", nominal=True)


@dataclass(frozen=True)
class Methods:
    origins: Sequence[Origin]
    names: Sequence[str]
    reserves: Floats
    weights: Floats
    """Both are methods by origins, with a weight of zero where a method is not used."""


@dataclass(frozen=True)
class Review:
    """Arrays are by origin. NaN in `selected` or `contagion` leaves the figure to the methods."""

    methods: Methods
    periods: Sequence[Period]
    years: Floats
    """When each origin begins."""
    claims: Floats
    """Still to be paid."""
    severity_cv: Floats
    selected: Floats
    contagion: Floats
    paid: Floats | None
    reported_claims: Floats | None
    source: Estimate | None


def load(context: Context[CollectiveSettings]) -> Segments[Review]:
    settings = context.settings
    indications: dict[Key, Indications] = {}
    if settings.source:
        join = SegmentJoin.of_source(Handover(context, settings.source, _NEEDS), settings.by or None)
    elif settings.indications:
        join = SegmentJoin(context, settings.by)
        indications = join.split(Indications, settings.indications, "indications")
    else:
        raise InputError("Give the methods' reserves: a table of indications as DATA, or `from` an ultimates analysis.")
    counts = settings.counts
    if counts is None:
        raise InputError("Give --counts: a table of origin, ultimate_paid_claims and closed_paid_claims.")
    join.split(Counts, counts, "counts")
    if len(join.keys) > 1 and settings.amounts:
        raise InputError("amounts would be the same for every segment. Give them under `segments`, or use materiality.")

    def review(key: Key) -> Review:
        own: CollectiveSettings = join.settings(key)
        source = None
        if join.source:
            source = join.estimate(key)
            methods = _from_estimate(source, join.source.name)
        elif key in indications:
            methods = _from_table(indications[key])
        else:
            raise SegmentError("It has claim counts but no indications. Check that both spell the segment alike.")
        return _review(_chosen(methods, own.methods), join.rows(Counts, counts, "counts", key), own, source)

    return join.segments(review, lambda one: float(one.methods.reserves.max()))


def _from_estimate(source: Estimate, name: str) -> Methods:
    if source.triangle is None or not source.indications:
        raise SegmentError(f"{name} has no methods to compare. Take them `from` ultimates.")
    reserves = np.array(list(source.indications.values())) - source.triangle.latest
    return Methods(source.triangle.origins, list(source.indications), reserves, np.ones(reserves.shape))


def _from_table(rows: Indications) -> Methods:
    rows.table.require(*Indications.reserve.names)
    rows.check(~np.isnan(rows.reserve) | (rows.weight == 0), "reserve", "it is blank. Fill it in, or remove the row.")
    origins = sorted(set(rows.origin), key=lambda label: natural_order((str(label),)))
    names = sorted(set(rows.method))
    method_of_row = [names.index(method) for method in rows.method]
    origin_of_row = [origins.index(label) for label in rows.origin]
    reserves = np.zeros((len(names), len(origins)))
    reserves[method_of_row, origin_of_row] = np.nan_to_num(rows.reserve)
    weights = np.zeros(reserves.shape)
    weights[method_of_row, origin_of_row] = rows.weight
    rows.check(weights.sum(axis=0)[origin_of_row] > 0, "weight", "this origin's weights are all zero. Weight a method.")
    return Methods(origins, names, reserves, weights)


def _chosen(methods: Methods, wanted: Mapping[str, float]) -> Methods:
    if not wanted:
        return methods
    for name in wanted:
        if name not in methods.names:
            raise SegmentError(f"methods names '{name}', which has no figures here. {suggestion(name, methods.names)}")
    weights = methods.weights * np.array([wanted.get(name, 0.0) for name in methods.names])[:, None]
    if bare := [origin for origin, total in zip(methods.origins, weights.sum(axis=0), strict=True) if not total]:
        raise SegmentError(f"methods leaves origin {listing(bare)} with no method. Add one that covers it.")
    return Methods(methods.origins, methods.names, methods.reserves, weights)


def _review(methods: Methods, rows: Counts, settings: CollectiveSettings, source: Estimate | None) -> Review:
    unmatched = sorted(map(str, set(rows.origin) ^ set(methods.origins)))
    if unmatched:
        raise SegmentError(
            f"Origin {listing(unmatched)} is in only one of {rows.table.name} and the methods. Give it in both."
        )
    rows = rows.take(np.array([rows.origin.index(origin) for origin in methods.origins]))
    claims = rows.ultimate_paid_claims - rows.closed_paid_claims
    rows.check(claims >= 0, "closed_paid_claims", "it is above ultimate_paid_claims. Correct one of them.")
    selected = rows.selected_reserve
    paid = rows.paid if rows.has("paid") else None
    if source and source.triangle and source.ultimate is not None:
        if paid is not None:
            agrees = np.isclose(paid, source.triangle.latest, rtol=1e-3, atol=0.5)
            rows.check(agrees, "paid", f"it differs from the latest amount of {settings.source}. Correct or remove it.")
        paid = source.triangle.latest
        selected = np.where(np.isnan(selected), source.ultimate - paid, selected)
    usual_contagion = np.nan if settings.contagion == "estimate" else settings.contagion
    written, places = rows.table.periods(*Counts.origin.names)
    meant = periods_meant(written) or {}
    return Review(
        methods=methods,
        periods=[meant.get(written[place], written[place]) for place in places],
        years=np.array([period.start / 12 for period in written])[places],
        claims=claims,
        severity_cv=_severity_cv(rows, settings.severity_cv),
        selected=selected,
        contagion=np.where(np.isnan(rows.contagion), usual_contagion, rows.contagion),
        paid=paid,
        reported_claims=_reported_claims(rows, has_paid=paid is not None) if settings.mixing == "estimate" else None,
        source=source,
    )


def _severity_cv(rows: Counts, usual: float | None) -> Floats:
    if usual is not None:
        return np.where(np.isnan(rows.severity_cv), usual, rows.severity_cv)
    if not rows.has("severity_cv"):
        name = rows.table.name
        raise InputError(f"Give --severity-cv, the CV of one unpaid claim, or a column severity_cv in {name}.")
    rows.check(~np.isnan(rows.severity_cv), "severity_cv", "it is blank. Fill it in, or give --severity-cv.")
    return rows.severity_cv


def _reported_claims(rows: Counts, *, has_paid: bool) -> Floats:
    if not (has_paid and rows.has("ultimate_reported_claims")):
        lacking = "ultimate_reported_claims" if has_paid else "paid"
        name = rows.table.name
        raise InputError(f"{name} needs a column '{lacking}' to estimate the mixing. Add it, or give --mixing.")
    reported = rows.ultimate_reported_claims
    rows.check(reported > 0, "ultimate_reported_claims", "it must be above zero. Correct it, or give --mixing.")
    return reported

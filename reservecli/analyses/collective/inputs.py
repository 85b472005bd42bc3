"""Lines up each segment's methods and claim counts by origin."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from reservecli.analyses.base import Context, Segment, Segments
from reservecli.analyses.collective.settings import MOST_CONTAGION, MOST_CV, CollectiveSettings
from reservecli.analyses.common.checked import mention_unused, once_per_segment
from reservecli.analyses.estimate import Estimate
from reservecli.analyses.handover import Handover, Needs
from reservecli.core.arrays import Floats
from reservecli.core.triangles.calendar import Origin
from reservecli.errors import InputError, SegmentError, listing, suggestion
from reservecli.inputs.table import Table, natural_order
from reservecli.results import Key

_ORIGIN = ("origin", "accident_year")
_OF_INDICATIONS = (*_ORIGIN, "method", "reserve", "estimate", "weight")
_OF_COUNTS = (
    *(*_ORIGIN, "paid", "ultimate_paid_claims", "closed_paid_claims", "ultimate_reported_claims"),
    *("severity_cv", "contagion", "selected_reserve"),
)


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
    needs = Needs(unpaid=", and the model is of all unpaid claims. Give it paid amounts.", nominal=True)
    upstream = Handover(context, settings.source, needs) if settings.source else None
    tables: Mapping[Key, Table] = {}
    if upstream:
        by = upstream.by
        upstream.require_split(settings.by or None)
    elif settings.indications:
        by = tuple(settings.by)
        indications = context.reader.table(settings.indications, "indications")
        mention_unused(context.overall, indications, [*by, *_OF_INDICATIONS])
        tables = indications.groups(by)
    else:
        raise InputError("Give the methods' reserves: a table of indications as DATA, or `from` an ultimates analysis.")
    if settings.counts is None:
        raise InputError("Give --counts: a table of origin, ultimate_paid_claims and closed_paid_claims.")
    whole = context.reader.table(settings.counts, "counts")
    mention_unused(context.overall, whole, [*by, *_OF_COUNTS])
    counts = whole.groups(by)

    def review(key: Key) -> Review:
        own = context.entry.settings_for(by, key)
        for name in ("indications", "source", "counts", "by"):
            if getattr(own, name) != getattr(settings, name):
                shown = "from" if name == "source" else name
                raise InputError(f"{shown} is the same for all segments. Set it under {context.entry.name}.")
        source = upstream.segment(key) if upstream else None
        if source is None and key not in tables:
            raise SegmentError("It has claim counts but no indications. Check that both spell the segment alike.")
        if key not in counts:
            raise SegmentError(f"{whole.name} has no rows for it. Add them.")
        methods = _from_estimate(source, str(settings.source)) if source else _from_table(tables[key])
        return _review(_chosen(methods, own.methods), counts[key], own, source)

    keys = sorted({*counts, *(upstream.keys if upstream else tables)}, key=natural_order)
    if len(keys) > 1 and settings.amounts:
        raise InputError("amounts would be the same for every segment. Give them under `segments`, or use materiality.")
    return Segments(by, [Segment.attempt(key, review, lambda one: float(one.methods.reserves.max())) for key in keys])


def _from_estimate(source: Estimate, name: str) -> Methods:
    if source.triangle is None or not source.indications:
        raise SegmentError(f"{name} has no methods to compare. Take them `from` ultimates.")
    reserves = np.array(list(source.indications.values())) - source.triangle.latest
    return Methods(source.triangle.origins, list(source.indications), reserves, np.ones(reserves.shape))


def _from_table(table: Table) -> Methods:
    labels, methods = table.origins(*_ORIGIN), table.texts("method")
    once_per_segment(table, "method", [f"{method} for {label}" for method, label in zip(methods, labels, strict=True)])
    origins, names = sorted(set(labels), key=lambda label: natural_order((str(label),))), sorted(set(methods))
    cells = [names.index(method) for method in methods], [origins.index(label) for label in labels]
    reserves, weights = np.zeros((2, len(names), len(origins)))
    weights[cells] = table.numbers("weight", minimum=0) if table.has("weight") else 1
    column = table.require("reserve", "estimate")
    figures = table.numbers(column, default=np.nan)
    table.check(~np.isnan(figures) | (weights[cells] == 0), column, "it is blank. Fill in a number, or remove the row.")
    reserves[cells] = np.nan_to_num(figures)
    table.check(weights.sum(axis=0)[cells[1]] > 0, "weight", "this origin's weights are all zero. Weight a method.")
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


def _review(methods: Methods, table: Table, settings: CollectiveSettings, source: Estimate | None) -> Review:
    labels = table.origins(*_ORIGIN)
    once_per_segment(table, table.require(*_ORIGIN), labels)
    if odd := sorted(map(str, set(labels) ^ set(methods.origins))):
        raise SegmentError(f"Origin {listing(odd)} is in only one of {table.name} and the methods. Give it in both.")
    table = table.take(np.array([labels.index(origin) for origin in methods.origins]))
    periods, places = table.periods(*_ORIGIN)
    claims = table.numbers("ultimate_paid_claims", minimum=0, maximum=1e10)
    claims -= table.numbers("closed_paid_claims", minimum=0)
    table.check(claims >= 0, "closed_paid_claims", "it is above ultimate_paid_claims. Correct one of them.")
    if settings.severity_cv is None and not table.has("severity_cv"):
        raise InputError(f"Give --severity-cv, the CV of one unpaid claim, or a column severity_cv in {table.name}.")
    severity_cv = table.numbers("severity_cv", default=settings.severity_cv, minimum=0, maximum=MOST_CV)
    selected = table.numbers("selected_reserve", default=np.nan)
    paid = table.numbers("paid") if table.has("paid") else None
    if source and source.triangle and source.ultimate is not None:
        if paid is not None:
            agrees = np.isclose(paid, source.triangle.latest, rtol=1e-3, atol=0.5)
            table.check(
                agrees, "paid", f"it differs from the latest amount of {settings.source}. Correct or remove it."
            )
        paid = source.triangle.latest
        selected = np.where(np.isnan(selected), source.ultimate - paid, selected)
    reported = None
    if settings.mixing == "estimate":
        if paid is None or not table.has("ultimate_reported_claims"):
            lacking = "paid" if paid is None else "ultimate_reported_claims"
            raise InputError(
                f"{table.name} needs a column '{lacking}' to estimate the mixing. Add it, or give --mixing."
            )
        reported = table.numbers("ultimate_reported_claims")
        table.check(reported > 0, "ultimate_reported_claims", "it must be above zero. Correct it, or give --mixing.")
    general = np.nan if settings.contagion == "estimate" else settings.contagion
    contagion = table.numbers("contagion", default=general, minimum=0, maximum=MOST_CONTAGION)
    years = np.array([period.start / 12 for period in periods])[places]
    return Review(methods, years, claims, severity_cv, selected, contagion, paid, reported, source)

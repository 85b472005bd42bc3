"""Gathers what each segment of `discount` works on."""

from dataclasses import dataclass, replace

from reservecli.analyses.base import Context, Segment, Segments
from reservecli.analyses.common.segment_tables import SegmentTables
from reservecli.analyses.common.triangles import load_triangles
from reservecli.analyses.discount import readers
from reservecli.analyses.discount.margins import scaled
from reservecli.analyses.discount.settings import DiscountSettings
from reservecli.analyses.estimate import Estimate, Upstream
from reservecli.analyses.handover import TIMING_OF_REPORTS, Handover, Needs, convert
from reservecli.core.arrays import ratio
from reservecli.core.finance.curves import YieldCurve
from reservecli.core.finance.payout import TaxFactors
from reservecli.core.triangles.triangle import Triangle
from reservecli.errors import InputError, SegmentError
from reservecli.inputs.settings import LAYER, TableSource
from reservecli.results import Key

Losses = Estimate | Triangle | readers.Unpaid | None
"""What is discounted. With None there is only a pattern."""


@dataclass(frozen=True)
class Inputs:
    losses: Losses
    curve: YieldCurve | None
    pattern: readers.GivenPattern | None
    tax: readers.GivenPattern | TaxFactors | None
    risk: Estimate | SegmentError | None


def load(context: Context[DiscountSettings]) -> Segments[Inputs]:
    found = _losses(context)
    tables = SegmentTables(context.reader, found.by)
    segments: list[Segment[Inputs]] = []
    for segment in found.items:
        try:
            if isinstance(segment.data, SegmentError):
                raise segment.data
            inputs = _inputs(context, tables, found.by, segment.key, segment.data)
            segments.append(Segment(segment.key, inputs, segment.size, segment.warnings))
        except SegmentError as error:
            segments.append(Segment(segment.key, error, warnings=segment.warnings))
    return Segments(found.by, segments)


def _losses(context: Context[DiscountSettings]) -> Segments[Losses]:
    settings, by = context.settings, tuple(context.settings.data.by)
    if settings.source:
        for block in _meant_for_triangles(context):
            context.overall.note(
                f"The {block} settings that count are those of {settings.source}, not of this analysis."
            )
        source = Handover(context, settings.source, Needs(unpaid=TIMING_OF_REPORTS, nominal=True))
        return Segments(source.by, [Segment.attempt(key, source.segment, _size) for key in source.keys])
    has_triangles = bool(settings.data.path or settings.data.rows)
    if settings.unpaid or not has_triangles:
        for block in _meant_for_triangles(context):
            if block == "development" or has_triangles:
                context.overall.warn(f"{block} has no effect: what is discounted here is not a triangle.")
    if settings.unpaid:
        groups = context.reader.table(settings.unpaid, "unpaid").groups(by)
        unpaid = {key: readers.read_unpaid(rows) for key, rows in groups.items()}
        return Segments(by, [Segment(key, one, _size(one)) for key, one in unpaid.items()])
    if has_triangles:
        book = load_triangles(context)
        return Segments(book.by, [Segment(one.key, one.data, one.size, one.warnings) for one in book.items])
    if settings.pattern:
        return Segments(
            by, [Segment(key, None) for key in context.reader.table(settings.pattern, "pattern").groups(by)]
        )
    raise InputError("There is nothing to discount. Give paid triangles as DATA, or set `from`, unpaid or pattern.")


def _size(losses: Losses) -> float:
    if isinstance(losses, readers.Unpaid):
        return abs(float(losses.amounts.sum()))
    return abs(losses.reserve) if isinstance(losses, Estimate) else 0.0


def _meant_for_triangles(context: Context[DiscountSettings]) -> list[str]:
    """The study's own blocks reach this analysis too, so only a value that no other analysis has was meant for it."""
    others = [entry.settings for entry in context.study.values() if entry.name != context.entry.name]
    return [
        block
        for block in context.settings.changed("data", "development")
        if all(getattr(other, block, None) != getattr(context.settings, block) for other in others)
    ]


def _inputs(
    context: Context[DiscountSettings], tables: SegmentTables, by: tuple[str, ...], key: Key, losses: Losses
) -> Inputs:
    settings = context.entry.settings_for(by, key)
    if settings.unpaid != context.settings.unpaid:
        raise InputError("unpaid is the same for all segments. Give that table the `by` columns instead.")

    def pattern(source: TableSource, setting: str, ultimate_year: int | None = None) -> readers.GivenPattern:
        return tables.read(source, setting, key, readers.read_pattern, tuple(source.columns), ultimate_year)

    curve = None if settings.discount_rate is None else YieldCurve.flat(settings.discount_rate)
    if settings.yield_curve:
        curve = tables.read(settings.yield_curve, "yield_curve", key, readers.read_curve)
    if curve is None and (losses is not None or not settings.changed("rates", "tax_discount_rate")):
        raise InputError("There is no rate to discount at. Give --discount-rate, as a decimal, or --yield-curve.")
    if curve and curve.rates.min() + settings.spread + min([0, *settings.rate_shifts]) <= -1:
        raise InputError("spread and rate_shifts take a rate to -100% or below. Make them smaller.")
    inputs = Inputs(
        losses,
        curve and curve.shifted(settings.spread),
        pattern(settings.pattern, "pattern", settings.ultimate_year) if settings.pattern else None,
        pattern(settings.tax_pattern, "tax_pattern") if settings.tax_pattern else None,
        _risk(context, settings.risk_from, by, key) if settings.risk_from else None,
    )
    if settings.tax_factors:
        return replace(inputs, tax=tables.read(settings.tax_factors, "tax_factors", key, readers.read_tax_factors))
    return inputs


def _risk(context: Context[DiscountSettings], name: str, by: tuple[str, ...], key: Key) -> Estimate | SegmentError:
    """A segment with no distribution still has a present value, so its error is kept for a warning."""
    upstream, source = context.upstream[name], context.settings.source
    try:
        if source and by[-1:] == (LAYER,) and LAYER not in upstream.by:
            return _share_of_risk(upstream, context.upstream[source], by, key)
        return upstream.matching(by, key)
    except SegmentError as error:
        return error


def _share_of_risk(risk: Upstream, losses: Upstream, by: tuple[str, ...], key: Key) -> Estimate:
    """The spread of a segment's whole claims, shared among its layers by their reserves."""
    whole = losses.matching(by[:-1], key[:-1])
    spread = convert(risk.matching(by[:-1], key[:-1]), risk.name, Needs(like=whole, spread=True))
    share = float(ratio(losses.matching(by, key).reserve, whole.reserve, 0.0))
    return replace(scaled(spread, max(share, 0.0)), warnings=spread.warnings)

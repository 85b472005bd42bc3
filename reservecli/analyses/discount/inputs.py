"""Gathers what each segment of `discount` works on."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from reservecli.analyses.base import Context, Segments
from reservecli.analyses.common.curves import PublishedTaxFactors, SpotRates, read_curve, read_tax_factors
from reservecli.analyses.common.join import SegmentJoin
from reservecli.analyses.common.patterns import PatternTable
from reservecli.analyses.common.payments import Unpaid, UnpaidTable, read_unpaid
from reservecli.analyses.common.payout import GivenPattern, read_payout
from reservecli.analyses.common.triangles import load_triangles, triangle_size
from reservecli.analyses.discount.margins import scaled
from reservecli.analyses.discount.settings import DiscountSettings
from reservecli.analyses.estimate import Estimate, Upstream
from reservecli.analyses.handover import TIMING_OF_REPORTS, Handover, Needs, convert
from reservecli.core.arrays import ratio
from reservecli.core.finance.curves import YieldCurve
from reservecli.core.finance.payout import TaxFactors
from reservecli.core.risk.distributions import from_moments
from reservecli.core.triangles.triangle import Triangle
from reservecli.errors import InputError, SegmentError
from reservecli.inputs.settings import LAYER
from reservecli.results import Key

Losses = Estimate | Triangle | Unpaid | None
"""What is discounted. With None there is only a pattern."""


@dataclass(frozen=True)
class Inputs:
    losses: Losses
    curve: YieldCurve | None
    pattern: GivenPattern | None
    tax: GivenPattern | TaxFactors | None
    risk: Estimate | SegmentError | None


def load(context: Context[DiscountSettings]) -> Segments[Inputs]:
    join, losses_of = _losses(context)
    return join.segments(lambda key: _inputs(join, key, losses_of(key)), _size)


def _losses(context: Context[DiscountSettings]) -> tuple[SegmentJoin, Callable[[Key], Losses]]:
    """The segments, and how to get the losses of each."""
    settings = context.settings
    if settings.source:
        needs = Needs(unpaid=TIMING_OF_REPORTS, nominal=True, ages=True)
        join = SegmentJoin.of_source(Handover(context, settings.source, needs))
        return join, join.estimate
    if settings.unpaid:
        join = SegmentJoin(context, settings.data.by)
        unpaid = join.split(UnpaidTable, settings.unpaid, "unpaid")
        return join, lambda key: read_unpaid(unpaid[key])
    if settings.data.path or settings.data.rows:
        join = SegmentJoin.of_triangles(context, load_triangles(context))
        return join, join.triangle
    if settings.payment_pattern:
        join = SegmentJoin(context, settings.data.by)
        join.split(PatternTable, settings.payment_pattern, "payment_pattern")
        return join, lambda _: None
    raise InputError(
        "There is nothing to discount. Give paid triangles as DATA, or set `from`, unpaid or payment_pattern."
    )


def _size(inputs: Inputs) -> float:
    losses = inputs.losses
    if isinstance(losses, Unpaid):
        return abs(float(losses.amounts.sum()))
    if isinstance(losses, Triangle):
        return triangle_size(losses)
    return abs(losses.reserve) if isinstance(losses, Estimate) else 0.0


def _inputs(join: SegmentJoin, key: Key, losses: Losses) -> Inputs:
    settings: DiscountSettings = join.settings(key)
    curve = None if settings.discount_rate is None else YieldCurve.flat(settings.discount_rate)
    if settings.yield_curve:
        curve = join.read(SpotRates, settings.yield_curve, "yield_curve", key, read_curve)
    if curve is None and (losses is not None or not settings.changed("rates", "tax_discount_rate")):
        raise InputError("There is no rate to discount at. Give --discount-rate, as a decimal, or --yield-curve.")
    if curve and curve.rates.min() + settings.spread + min([0, *settings.rate_shifts]) <= -1:
        raise InputError("spread and rate_shifts take a rate to -100% or below. Make them smaller.")
    pattern = None
    if settings.payment_pattern:
        source = settings.payment_pattern
        pattern = join.read(PatternTable, source, "payment_pattern", key, read_payout, settings.ultimate_year)
    tax: GivenPattern | TaxFactors | None = None
    if settings.tax_pattern:
        tax = join.read(PatternTable, settings.tax_pattern, "tax_pattern", key, read_payout)
    if settings.tax_factors:
        tax = join.read(PublishedTaxFactors, settings.tax_factors, "tax_factors", key, read_tax_factors)
    risk = _risk(join.context, settings.risk_from, join.by, key) if settings.risk_from else None
    return Inputs(losses, curve and curve.shifted(settings.spread), pattern, tax, risk)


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
    if share <= 0:  # A distribution can be scaled only by a positive factor.
        certain = from_moments(0.0, 0.0)
        return Estimate(0.0, certain, one_year_distribution=certain, warnings=spread.warnings)
    return replace(scaled(spread, share), warnings=spread.warnings)

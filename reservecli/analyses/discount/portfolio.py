"""All the segments of `discount` together."""

import numpy as np

from reservecli.analyses.base import Computed, Context
from reservecli.analyses.common.portfolio import estimates_of
from reservecli.analyses.discount.compute import Detail, findings
from reservecli.analyses.discount.margins import risk_adjustment, scaled
from reservecli.analyses.discount.settings import DiscountSettings
from reservecli.analyses.discount.tables import PORTFOLIO
from reservecli.analyses.estimate import Estimate, in_common
from reservecli.core.arrays import ratio
from reservecli.core.finance.margins import excess_over_mean

_ADDED = ("latest", "ultimate", "reserve", "discount", "discounted_reserve", "tax_reserve")
_MARGINS = ("risk_adjustment", "risk_margin")
_OF_THE_WHOLE = ("confidence_level", "risk_measure", "capital_level", "risk_from", "cv")


def combine(context: Context[DiscountSettings], computed: Computed) -> None:
    details: list[Detail] = [outcome.detail for outcome in computed.outcomes.values() if outcome.detail]
    if not (computed.by and details):
        return
    overall = context.overall
    sums = {name: sum(detail.totals.get(name, np.nan) for detail in details) for name in (*_ADDED, *_MARGINS)}
    sums = {name: value for name, value in sums.items() if np.isfinite(value)}
    totals = {name: value for name, value in sums.items() if name in _ADDED}
    overall.add(PORTFOLIO, statistic=list(totals), value=list(totals.values()))
    added = {name: sums[name] for name in _MARGINS if name in sums}
    overall.add(
        PORTFOLIO, statistic=list(added), value=list(added.values()), dependence="added, with no diversification"
    )
    for name in context.settings.changed("confidence_level", "cost_of_capital"):
        if (margin := "risk_adjustment" if name == "confidence_level" else "risk_margin") not in sums:
            overall.warn(f"The segments together have no {margin.replace('_', ' ')}, because some of them have none.")
    weighted = np.nansum([detail.totals["duration"] * detail.totals["discounted_reserve"] for detail in details])
    totals["duration"] = float(ratio(weighted, totals["discounted_reserve"]))
    overall.findings += [" ".join([f"All {len(details):,} segments together.", *findings(context.settings, totals)])]

    sizes = np.array([abs(detail.totals["reserve"]) for detail in details])
    discount = float(ratio(sizes @ [detail.discount for detail in details], sizes.sum(), 1.0))
    joined, dependence = _joined_risk(context, computed, details)
    diversified = _diversified(context, joined, details, sums, discount) if joined else {}
    for name, value in added.items():
        text = f"The segments' {name.replace('_', ' ')}s add up to {value:,.0f}"
        if name in diversified:
            overall.add(PORTFOLIO, statistic=f"diversified_{name}", value=diversified[name], dependence=dependence)
            text += f", or {diversified[name]:,.0f} if the segments are {dependence}"
        overall.findings.append(text + ".")
    distribution = joined.distribution if joined else None
    nominal = [estimate.nominal for estimate in estimates_of(computed) if estimate.nominal]
    overall.estimate = Estimate(
        totals["discounted_reserve"],
        distribution and distribution.scaled(discount),
        nominal=in_common(Estimate(totals["reserve"], distribution), nominal),
    )


def _joined_risk(
    context: Context[DiscountSettings], computed: Computed, details: list[Detail]
) -> tuple[Estimate | None, str]:
    """The source's own total, if it is of these same segments under the same settings."""
    settings = context.settings
    name = settings.risk_from or settings.source
    if name is None or settings.cv is not None:
        return None, ""
    upstream = context.upstream[name]
    live = [found for found in upstream.segments.values() if isinstance(found, Estimate)]
    each = [context.entry.settings_for(computed.by, key) for key in computed.outcomes]
    alike = all(getattr(one, key) == getattr(settings, key) for one in each for key in _OF_THE_WHOLE)
    same_segments = len(live) == len(details) and len(upstream.by) == len(computed.by)
    if upstream.portfolio is None or not (same_segments and alike):
        return None, ""
    portfolio = upstream.portfolio
    if portfolio.covers is not None or any(estimate.measure == "ibnr" for estimate in live):
        # Its segments may have been converted on the way here, and then its total is no longer theirs.
        by_key = {
            upstream.key_of(computed.by, key): outcome.detail.source for key, outcome in computed.outcomes.items()
        }
        sources = [by_key[key] for key in upstream.segments if by_key.get(key)]
        if portfolio.rejoin is None or len(sources) != len(live):
            return None, ""
        portfolio = portfolio.rejoin(sources)
    scale = float(ratio(sum(detail.risk.reserve for detail in details), portfolio.reserve))
    dependence = f"joined as in {name}"
    if upstream.dependence and upstream.dependence.correlation is not None:
        dependence = upstream.dependence.words
    return scaled(portfolio, scale if scale > 0 else 1.0), dependence


def _diversified(
    context: Context[DiscountSettings], joined: Estimate, details: list[Detail], sums: dict[str, float], discount: float
) -> dict[str, float]:
    settings, found = context.settings, {}
    if "risk_adjustment" in sums and joined.distribution:
        found["risk_adjustment"] = risk_adjustment(settings, joined, discount, context.overall)
    if "risk_margin" in sums and joined.one_year_distribution:
        # Only the first year's capital is known for the whole, so its diversification stands for every year's.
        together = max(excess_over_mean(joined.one_year_distribution, settings.capital_level), 0.0)
        apart = sum(detail.margins.first_capital for detail in details)
        found["risk_margin"] = sums["risk_margin"] * float(ratio(together, apart, 1.0))
    return found

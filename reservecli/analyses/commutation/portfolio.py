"""All the segments of `commutation`, as one deal."""

from dataclasses import dataclass

import numpy as np

from reservecli.analyses.base import Computed, Context
from reservecli.analyses.common.equity_flows import reporting
from reservecli.analyses.commutation.report import price_finding
from reservecli.analyses.commutation.settings import CommutationSettings
from reservecli.analyses.commutation.tables import PORTFOLIO
from reservecli.core.pricing.equity_flows import Deal


@dataclass(frozen=True)
class Priced:
    deal: Deal
    totals: dict[str, float]


def combine(context: Context[CommutationSettings], computed: Computed) -> None:
    if len(computed.outcomes) + len(computed.failed) + len(computed.empty) < 2:
        return
    parts: list[Priced] = [outcome.detail for outcome in computed.outcomes.values()]
    overall = context.overall
    offer = context.settings.price
    if offer is not None and computed.failed:
        overall.warn("The price is for all the segments, so it cannot be judged while some have failed.")
        offer = None
    prices = np.array([part.totals["price"] for part in parts])
    sizes = np.array([np.abs(part.deal.schedule.paid).sum() for part in parts])
    if offer is not None:
        overall.note("The offer is judged in the portfolio table. Each segment's own tables are at its target price.")
        # How the difference is shared matters only if the segments' settings differ.
        prices += (offer - prices.sum()) * sizes / sizes.sum()
    flows = [part.deal.at(price).equity_flow for part, price in zip(parts, prices, strict=True)]
    offered = offer is not None or any(part.totals["price"] != part.totals["target_price"] for part in parts)

    totals = {name: sum(p.totals[name] for p in parts) for name in ("reserve", "discounted_reserve", "target_price")}
    totals |= {"price": prices.sum(), "margin": prices.sum() - totals["discounted_reserve"]}
    totals["npv"] = sum(part.deal.npv(one) for part, one in zip(parts, flows, strict=True)) if offered else 0.0
    times, places = np.unique(np.concatenate([part.deal.schedule.times for part in parts]), return_inverse=True)
    targets = sorted({part.deal.terms.target_return for part in parts})
    joined = np.bincount(places, np.concatenate(flows)).astype(float)
    totals |= reporting.rate_of_return(joined, times, sizes.sum(), targets[0], overall, offered=offered)
    overall.add(PORTFOLIO, statistic=list(totals), value=list(totals.values()))
    earned = f"{100 * targets[0]:g}%" if len(targets) == 1 else "their target returns"
    overall.findings.append(price_finding(totals, earned, offered))

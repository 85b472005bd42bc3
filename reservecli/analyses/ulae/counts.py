"""The claim-count method on one segment."""

from collections.abc import Sequence

import numpy as np

from reservecli.analyses.base import Outcome
from reservecli.analyses.estimate import Estimate
from reservecli.analyses.ulae.columns import STAGES
from reservecli.analyses.ulae.inputs import Inputs
from reservecli.analyses.ulae.methods import Indication, LackingError, ratio_of
from reservecli.analyses.ulae.settings import UlaeSettings
from reservecli.analyses.ulae.tables import FUTURE_COUNTS
from reservecli.analyses.ulae.years import Years
from reservecli.core.arrays import Floats, Ints
from reservecli.core.finance.cash_flows import CashFlows
from reservecli.core.triangles.triangle import Triangle
from reservecli.core.ulae.calendar import total_at
from reservecli.core.ulae.counts import Counts, future_cost, future_counts
from reservecli.core.ulae.dollars import experience, weighted
from reservecli.errors import SegmentError

_OPEN = {"end": "at the end of the year", "start": "at the start of the year", "during": "at any time in the year"}
_A_CLAIM = 0.5
"""Projected counts may be rounded, or not be whole: less than this is no claim."""


def count_method(settings: UlaeSettings, inputs: Inputs, outcome: Outcome) -> Indication:
    pairs = inputs.count_estimates
    needs = {
        "counts": inputs.counts or pairs,
        "future_counts": inputs.future_counts or pairs,
        "count_weights": settings.count_weights,
    }
    if lacking := [name for name, given in needs.items() if not given]:
        raise LackingError("; ".join(lacking))
    past = inputs.counts or _history(pairs, inputs.calendar.ends)
    history = Counts(past["reported"], past["closed"], past["open_end"])
    if (broken := np.abs(history.open_start - past.at("open_end", past.ends - 12)) >= _A_CLAIM).any():
        outcome.warn(
            f"Open claims do not roll forward into {past.name(broken)}: last year's plus reported less closed is not "
            "open_end. Count reopened claims as reported."
        )
    future, projected = _future(inputs, past)
    work = _work(settings, projected, future)
    years_ahead = (future.ends - past.ends[-1]) / 12

    paid = past["paid_ulae"] if "paid_ulae" in past.columns else inputs.calendar.at("paid_ulae", past.ends)
    basis = _work(settings, history, past).sum(axis=0)
    trend = (1 + settings.inflation) ** ((past.ends[-1] - past.ends) / 12)
    so_far = experience(paid, basis, settings.last_n, trend)
    cost = future_cost(ratio_of(settings.selected_cost, so_far), work, settings.inflation, years_ahead)
    outcome.add(FUTURE_COUNTS, year=future.labels, **vars(projected), basis=work.sum(axis=0), amount=cost.amounts)
    outcome.assumptions.append(("Claims counted as open", _OPEN[settings.open_count]))
    years = Years(past.ends, {"paid_ulae": paid, "basis": basis})
    is_selected = settings.selected_cost is not None
    return Indication(cost.unpaid, is_selected, years, so_far, CashFlows(12, cost.amounts[None, :]))


def _work(settings: UlaeSettings, counts: Counts, years: Years) -> Floats:
    """Kinds of transaction by years, weighted. The first three are the stages of a claim."""
    weights = dict.fromkeys(STAGES, 0.0) | (settings.count_weights or {})
    stages = dict(zip(STAGES, (counts.reported, counts.open(settings.open_count), counts.closed), strict=True))
    if absent := [name for name in weights if name not in stages and name not in years.columns]:
        raise LackingError(f"'{absent[0]}' in tables of counts and future_counts")
    return weighted(list(weights.values()), [stages.get(name, years[name]) for name in weights])


def _triangles(pair: tuple[Estimate, Estimate]) -> tuple[Triangle, Triangle]:
    reported, closed = (estimate.triangle for estimate in pair)
    if not reported or not closed or (reported.origins, reported.valuation) != (closed.origins, closed.valuation):
        raise SegmentError("Reported and closed counts must be triangles with the same origins and valuation.")
    return reported, closed


def _history(pairs: Sequence[tuple[Estimate, Estimate]], ends: Ints) -> Years:
    triangles = [_triangles(pair) for pair in pairs]
    if not len(ends := ends[ends <= triangles[0][0].valuation]):
        raise LackingError("paid ULAE for a year that ends by the valuation date")
    before, after = (
        np.sum([[total_at(one, moments) for one in pair] for pair in triangles], axis=0)
        for moments in (ends - 12, ends)
    )
    return Years(
        ends, {"reported": after[0] - before[0], "closed": after[1] - before[1], "open_end": after[0] - after[1]}
    )


def _future(inputs: Inputs, past: Years) -> tuple[Years, Counts]:
    future, open_now = inputs.future_counts, float(past["open_end"][-1])
    if future is None:
        future, open_now = _developed(inputs.count_estimates)
    elif future.ends[0] != past.ends[-1] + 12 or not future.unbroken or np.isnan(open_now):
        raise SegmentError(f"future_counts must follow on from the open claims of {past.labels[-1]}, with every year.")
    counts = Counts.rolled(open_now, future["reported"], future["closed"])
    if (negative := counts.open_end <= -_A_CLAIM).any():
        raise SegmentError(
            f"The future counts close more claims than are open in {future.name(negative)}. Correct them."
        )
    if counts.open_end[-1] >= _A_CLAIM:
        raise SegmentError(
            f"The future counts leave {counts.open_end[-1]:,.0f} claims open after {future.labels[-1]}. Add years "
            "until all are closed."
        )
    return future, counts


def _developed(pairs: Sequence[tuple[Estimate, Estimate]]) -> tuple[Years, float]:
    """Reported and closed counts both develop to the ultimate of the reported ones. Also the claims now open."""
    yearly: dict[str, list[Floats]] = {"reported": [], "closed": []}
    open_now = 0.0
    for pair in pairs:
        triangles, ultimate = _triangles(pair), pair[0].ultimate
        open_now += float(triangles[0].latest.sum() - triangles[1].latest.sum())
        for name, estimate, triangle in zip(yearly, pair, triangles, strict=True):
            if estimate.pattern is None or ultimate is None:
                raise SegmentError("The analyses of claim counts must give a pattern, as mack does.")
            ages = triangle.valuation - triangle.starts
            yearly[name].append(future_counts(estimate.pattern, ages, ultimate - triangle.latest))
    length = max(len(part) for parts in yearly.values() for part in parts)
    columns = {name: np.sum([np.pad(p, (0, length - len(p))) for p in parts], axis=0) for name, parts in yearly.items()}
    return Years(_triangles(pairs[0])[0].valuation + 12 * np.arange(1, length + 1), columns), open_now

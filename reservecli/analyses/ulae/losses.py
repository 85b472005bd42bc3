"""What the loss study says of one segment, from a table by origin or from triangle analyses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from reservecli.analyses.base import Context
from reservecli.analyses.common.patterns import PatternTable, measures_in, read_points
from reservecli.analyses.estimate import Estimate
from reservecli.analyses.handover import Handover, Needs
from reservecli.analyses.ulae.columns import Accident
from reservecli.analyses.ulae.settings import UlaeSettings
from reservecli.core.arrays import Floats, Ints
from reservecli.core.development.chain_ladder import fit_chain_ladder
from reservecli.core.development.link_ratios import Selection
from reservecli.core.development.pattern import Pattern
from reservecli.core.finance.cash_flows import CashFlows
from reservecli.core.triangles.triangle import Triangle
from reservecli.errors import EmptySegmentError, InputError, SegmentError
from reservecli.results import Key

MEASURES = ("paid", "reported")


@dataclass(frozen=True)
class Losses:
    """Arrays are by origin. One ULAE segment may span several of these."""

    starts: Ints
    ultimate: Floats
    paid: float = np.nan
    reported: float = np.nan
    triangles: Mapping[str, Triangle] = field(default_factory=dict)
    """By measure, paid or reported, as the patterns are."""
    patterns: Mapping[str, Pattern] = field(default_factory=dict)
    cash_flows: CashFlows | None = None
    earned: Floats | float = 1.0

    @property
    def months(self) -> int:
        """The length of an origin period. A table's origins count in the year in which they begin."""
        return self.triangles["paid"].origin_months if self.triangles else 1

    @property
    def whole_ultimate(self) -> Floats:
        """As if an origin that has not ended went on at the same rate."""
        return self.ultimate / self.earned


def read_accident(rows: Accident) -> Losses:
    ultimate = float(rows.ultimate_loss.sum())
    reported = float(rows.reported_loss.sum())
    if rows.has("ibnr"):
        by_ibnr = ultimate - float(rows.ibnr.sum())
        if abs(by_ibnr - reported) > 1e-3 * abs(ultimate):
            raise InputError(
                f"{rows.table.name}: ultimate losses less IBNR are {by_ibnr:,.0f}, but reported losses are "
                f"{reported:,.0f}. Correct them. Reported losses are paid plus case reserves."
            )
        reported = by_ibnr
    paid = float(rows.paid_loss.sum())
    if np.isnan(paid) and rows.has("case_reserve"):
        rows.require("case_reserve")
        paid = reported - float(rows.case_reserve.sum())
    periods, codes = rows.table.periods(*Accident.origin.names)
    return Losses(np.array([period.start for period in periods])[codes], rows.ultimate_loss, paid, reported)


def read_patterns(rows: PatternTable) -> dict[str, Pattern]:
    """Their `origin_months` is 0 if the table does not say."""
    prefer = ("age", *MEASURES)
    triangles = {"paid": "paid"}
    if "incurred" in measures_in(rows.table, prefer):
        triangles["reported"] = "incurred"
    if "paid" not in measures_in(rows.table, prefer):
        raise InputError(f"{rows.table.name} has no pattern of paid losses. Add a column 'paid'.")
    patterns = {}
    for measure, triangle in triangles.items():
        points = read_points(rows.table, prefer, measure=triangle)
        if points.ages[-1] < 12:
            raise InputError(
                f"{rows.table.name}: ages must be in months, and these look like years. Multiply them by 12."
            )
        points.rows.check(points.developed >= 0, points.header, "it must be 0 or more.")
        problem = "give the cumulative share of ultimate as a decimal: 40% is 0.4."
        points.rows.check(points.developed <= 2, points.header, problem)
        patterns[measure] = points.pattern(origin_months=0)
    return patterns


def from_analyses(context: Context[UlaeSettings], keys: Sequence[Key], taker: Key) -> list[Losses]:
    """The losses of these segments of `from`, without those that are empty."""
    settings, found = context.settings, []
    paid = Needs(unpaid=". Set paid_from to an analysis of paid losses.", nominal=True)
    source = Handover(context, settings.source or "", Needs(nominal=True) if settings.paid_from else paid)
    names = dict(zip(MEASURES, (settings.paid_from, settings.reported_from), strict=True))
    for key in keys:
        main = _unless_empty(source, source.by, key, taker)
        beside = Needs(nominal=True, earned_only=bool(main and main.covers == "earned"))
        others = {
            measure: _unless_empty(Handover(context, name, beside), source.by, key, taker)
            for measure, name in names.items()
            if name
        }
        present = {measure: estimate for measure, estimate in others.items() if estimate}
        if main and len(present) == len(others):
            found.append(_losses(source.name, main, present))
        elif main or present:
            raise SegmentError(
                "Of the paid and reported triangles, one has losses and the other has none. Check the data."
            )
    if not found:
        raise EmptySegmentError(f"{source.name} has no losses here.")
    return found


def _unless_empty(source: Handover, by: Sequence[str], key: Key, taker: Key) -> Estimate | None:
    try:
        return source.segment(key, by, taker)
    except EmptySegmentError:
        return None


def _losses(name: str, main: Estimate, others: Mapping[str, Estimate]) -> Losses:
    if main.triangle is None or main.ultimate is None or any(one.triangle is None for one in others.values()):
        raise InputError(f"from: {name} and the analyses beside it must be of triangles, such as mack or ultimates.")
    estimates = {"reported" if "paid" in others and not main.incurred else "paid": main, **others}
    triangles = {measure: one.triangle for measure, one in estimates.items() if one.triangle}
    patterns = {measure: one.pattern for measure, one in estimates.items() if one.pattern}
    if main.incurred and "reported" not in triangles:
        triangles["reported"] = main.incurred
        patterns |= _own_pattern(main.incurred)
    for triangle in triangles.values():
        if (triangle.origins, triangle.valuation) != (main.triangle.origins, main.triangle.valuation):
            raise SegmentError("The paid and reported triangles differ in their origins or valuation. Make them agree.")
    paid, reported = (float(triangles[m].latest.sum()) if m in triangles else np.nan for m in MEASURES)
    return Losses(
        main.triangle.starts,
        main.ultimate,
        paid,
        reported,
        triangles,
        patterns,
        estimates["paid"].cash_flows,
        main.triangle.earned,
    )


def _own_pattern(reported: Triangle) -> dict[str, Pattern]:
    try:
        return {"reported": fit_chain_ladder(reported, Selection()).pattern}
    except SegmentError:
        return {}  # Only Mango-Allen needs it, and that method says what it lacks.

"""The first page's table: the leading reserve by segment, with what other analyses add to it or say of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from reservecli.errors import listing
from reservecli.outputs.display import money
from reservecli.outputs.first_page import Figures, Given, added, all_given, ancestors, given_by, same_amount
from reservecli.parts import Basis, Figure
from reservecli.results import Key, StudyResult

_ORDER: Sequence[Figure] = (
    *("latest", "case_reserve", "ibnr", "reserve", "total_se", "ulae", "discount", "risk_adjustment", "booked"),
    *("prior", "prior_booked", "judged", "carried", "difference", "low", "high", "verdict"),
)
_HEADINGS: Mapping[Figure, str] = {
    "latest": "To date",
    "case_reserve": "Case reserve",
    "ibnr": "IBNR",
    "reserve": "Reserve",
    "total_se": "Standard error",
    "ulae": "ULAE",
    "discount": "Less discount",
    "risk_adjustment": "Risk adjustment",
    "booked": "To book",
    "prior": "Prior reserve",
    "prior_booked": "Prior to book",
    "judged": "Estimate judged by",
    "carried": "Carried",
    "difference": "Difference",
    "low": "Range low",
    "high": "Range high",
    "verdict": "Verdict",
}


@dataclass(frozen=True)
class Row:
    label: str
    key: Key | None
    """None for a row that is not a segment of the leading analysis."""
    figures: Figures


@dataclass
class BySegment:
    by: tuple[str, ...]
    rows: list[Row]
    """The largest first. A segment that failed has no figures."""
    total: Row
    """Also there when `rows` is one segment, which it then repeats."""
    headings: dict[Figure, str] = field(default_factory=dict)
    """The columns, in order. All are amounts but `verdict`."""
    notes: list[str] = field(default_factory=list)
    """Sentences to go under the table."""
    judged: Figure = "reserve"
    """The column that the range and the carried reserve go with."""
    sources: dict[Figure, str] = field(default_factory=dict)
    """The analysis that gave a figure, where that is not the leading one."""

    @property
    def live(self) -> list[Row]:
        return [row for row in self.rows if row.key is not None and row.figures]

    @property
    def largest(self) -> float:
        """The largest amount, which sets the precision of the table and of sentences about it."""
        amounts = [value for row in self.rows for name, value in row.figures.items() if name != "verdict"]
        return float(max(map(abs, amounts), default=0.0))

    def has(self, figure: Figure) -> bool:
        return any(figure in row.figures for row in (*self.rows, self.total))


def add_up(rows: Sequence[Row]) -> Figures:
    """A figure that some segment lacks has no total."""
    total = added([row.figures for row in rows if row.figures and row.key is not None])
    for row in rows:
        if row.key is None:
            total |= {name: total[name] + amount for name, amount in row.figures.items() if name in total}
    return total


def by_segment(result: StudyResult, lead: Given) -> BySegment:
    """If the opinion or the ULAE is split more coarsely than the lead, as by line and not by layer, so is the table."""
    opinion = _beside(result, lead, "carried") or _beside(result, lead, "low")
    expense = _beside(result, lead, "ulae") if lead.standing in ("selected", "estimate") else None
    movement = given_by(lead.analysis, "movement")
    by = next(
        (given.by for given in (opinion, expense) if given and given.by and set(given.by) <= set(lead.by)), lead.by
    )
    own = _split_by(lead, by)
    rows = [Row(_label(key), key, dict(own.segments.get(key, {}))) for key in (*own.keys, *own.failed)]
    table = BySegment(by, rows, Row("Total", None, dict(own.whole)))
    if movement:
        _place(table, _split_by(movement, by), ("prior", "prior_booked", "prior_development"))
    if expense:
        _add_expense(table, _split_by(expense, by))
        if not expense.analysis.sources:
            table.notes.append(f"ULAE is from the separate tables of {expense.analysis.name}.")
    if lead.standing == "selected" or expense:
        _add_booked(table, lead.analysis.basis)
    if opinion:
        _add_opinion(table, opinion)
    if len(table.rows) == 1:
        table.total.figures.update(table.rows[0].figures)
    table.total.figures.update(add_up(table.rows) | table.total.figures)
    table.headings = _headings(table, lead)
    if own.failed:
        table.total.figures.pop("booked", None)
        table.notes.insert(0, f"The total leaves out what failed: {listing(map(_label, own.failed), 3)}.")
    if lead.standing != "booked":
        _mention_present_value(result, lead, table)
    _mention_separate(result, lead, table)
    return table


def _label(key: Key) -> str:
    """A reserve that a ledger adds from another analysis may have no segment."""
    if not key:
        return "Losses"
    return " / ".join(filter(None, key)) or "Other reserves"


def _split_by(given: Given, by: tuple[str, ...]) -> Given:
    return given.rolled_up(by) if given.by != by and set(by) <= set(given.by) else given


def _beside(result: StudyResult, lead: Given, figure: Figure) -> Given | None:
    """The first analysis to give a figure for the lead. One that rests on a rival of the lead is about the rival."""
    family = {lead.analysis.name, *ancestors(result, lead.analysis)}
    related, unrelated = [], []
    for given in all_given(result, "beside"):
        if not given.has(figure):
            continue
        if family & {given.analysis.name, *ancestors(result, given.analysis)}:
            related.append(given)
        else:
            unrelated.append(given)
    if not related and len(all_given(result, lead.standing)) > 1 and lead.standing != "estimate":
        return None
    return next(iter(related or unrelated), None)


def _place(table: BySegment, given: Given, figures: Sequence[Figure]) -> None:
    """Its own total stands only if it covers the segments of the table, and no others."""
    live = table.live
    for row in live:
        theirs = given.segments.get(row.key or (), {})
        row.figures.update({name: theirs[name] for name in figures if name in theirs})
    if set(given.segments) == {row.key for row in live}:
        table.total.figures.update({name: given.whole[name] for name in figures if name in given.whole})


def _add_expense(table: BySegment, expense: Given) -> None:
    table.sources["ulae"] = expense.analysis.name
    if expense.by == table.by:
        _place(table, expense, ["ulae"])
        ours = {row.key for row in table.rows}
        apart = {_label(key): one["ulae"] for key, one in expense.segments.items() if key not in ours and one}
        known = {expense.analysis.keys[at] for at in _empty(expense)} if expense.by == expense.analysis.by else set()
    else:
        apart = {"ULAE, not split": expense.total("ulae")}
        known = set() if expense.failed else {row.key or () for row in table.live}
    for row in table.live:
        if row.key in known:
            row.figures["ulae"] = 0.0
    table.rows += [Row(label, None, {"ulae": amount}) for label, amount in apart.items() if amount]
    if lacking := [row.label for row in table.live if "ulae" not in row.figures]:
        where = f" for {listing(lacking, 3)}" if table.by else ""
        table.notes.append(f"There is no figure to book, because ULAE is missing{where}.")


def _empty(given: Given) -> list[int]:
    """The positions of the segments that have nothing to reserve for."""
    return [at for at, status in enumerate(given.analysis.tables["status"].data["status"]) if status == "empty"]


def _add_booked(table: BySegment, basis: Basis) -> None:
    if basis.measure == "ibnr":
        table.notes.append("There is no figure to book, because this leaves out the case reserves.")
        return
    if basis.covers == "whole":
        table.notes.append(
            "There is no figure to book, because this includes losses that are yet to occur. Set data.earned_only."
        )
        return
    for row in table.rows:
        if row.figures and ("ulae" in row.figures or "ulae" not in table.sources):
            row.figures["booked"] = row.figures.get("reserve", 0.0) + row.figures.get("ulae", 0.0)


class _Judged(NamedTuple):
    """A segment, or the total, that an opinion is given on."""

    shown: Figures
    ours: Figures
    theirs: Figures


def _judged_figure(opinion: Given, subjects: Sequence[_Judged]) -> Figure:
    if not opinion.has("reserve"):
        return "reserve"
    for figure in ("reserve", "booked"):
        if all(same_amount(one.ours.get(figure, np.nan), one.theirs.get("reserve", np.nan)) for one in subjects):
            return figure
    return "judged"


def _add_opinion(table: BySegment, opinion: Given) -> None:
    """The carried reserve is set against the figure that it was judged by, which may be on another basis."""
    figures: Sequence[Figure] = ("carried", "low", "high", "verdict")
    if opinion.by == table.by:
        _place(table, opinion, figures)
        shown = {row.key: row.figures for row in table.live}
        subjects = [_Judged(shown[key], shown[key], theirs) for key, theirs in opinion.segments.items() if key in shown]
    else:
        whole = opinion.whole if opinion.by else opinion.segments[()]
        if opinion.failed or not whole:
            return
        table.total.figures.update({name: whole[name] for name in figures if name in whole})
        subjects = [_Judged(table.total.figures, add_up(table.rows), whole)]
    table.sources |= dict.fromkeys(figures, opinion.analysis.name)
    table.judged = _judged_figure(opinion, subjects)
    for target, ours, theirs in subjects:
        against = theirs.get("reserve") if table.judged == "judged" else ours.get(table.judged)
        if against is not None:
            target[table.judged] = against
            if "carried" in target:
                target["difference"] = target["carried"] - against
    if table.judged == "judged":
        name = opinion.analysis.name
        table.notes.append(f"The range and the carried reserve go with the estimate of {name}, not with the reserve.")
    elif table.has("carried"):
        without = ", without ULAE" if table.has("ulae") else ""
        what = "figure to book" if table.judged == "booked" else f"reserve{without}"
        table.notes.append(f"The difference is the carried less the {what}.")
    if len(table.rows) > 1 and "low" in table.total.figures and opinion.by == table.by:
        table.notes.append("Ranges do not add up.")


def _headings(table: BySegment, lead: Given) -> dict[Figure, str]:
    headings = {figure: _HEADINGS[figure] for figure in _ORDER if table.has(figure)}
    measure = lead.analysis.basis.measure
    if "latest" in headings and (measure or table.has("case_reserve")):
        headings["latest"] = "Incurred" if measure == "ibnr" else "Paid"
    if measure == "ibnr" and "ibnr" not in headings:
        headings["reserve"] = "IBNR"
    elif lead.standing == "selected":
        headings["reserve"] = "Selected reserve"
    for figure in ("ulae", "discount", "risk_adjustment"):
        if not any(row.figures.get(figure) for row in table.rows):
            headings.pop(figure, None)
    if "booked" in headings and not {"ulae", "discount", "risk_adjustment"} & set(headings):
        # It would only repeat the reserve.
        del headings["booked"]
    return headings


def _mention_present_value(result: StudyResult, lead: Given, table: BySegment) -> None:
    discounted = _beside(result, lead, "present_value")
    reserve = lead.total("reserve")
    if discounted and same_amount(discounted.total("reserve"), reserve):
        table.sources["present_value"] = discounted.analysis.name
        value = money(discounted.total("present_value"), table.largest)
        table.notes.append(f"Discounted, the reserve would be {value}.")


def _mention_separate(result: StudyResult, lead: Given, table: BySegment) -> None:
    included = {lead.analysis.name, *ancestors(result, lead.analysis)}
    others = [
        f"{given.analysis.name} {money(given.total('reserve'), given.total('reserve'))}"
        for given in all_given(result, "separate")
        if given.analysis.name not in included
    ]
    if others:
        table.notes.append(f"Other reserves of the study are not in this table: {'; '.join(others)}.")

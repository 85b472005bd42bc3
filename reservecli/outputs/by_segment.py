"""The first page's table: the leading reserve by segment, with what other analyses add to it or say of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from reservecli.errors import listing
from reservecli.outputs.display import money
from reservecli.outputs.first_page import Figures, Given, all_given, ancestors, given_by, same_amount
from reservecli.parts import Figure
from reservecli.results import Key, StudyResult

_ORDER: Sequence[Figure] = (
    *("latest", "case_reserve", "ibnr", "reserve", "total_se", "ulae", "discount", "risk_adjustment", "booked"),
    *("prior", "prior_booked", "carried", "difference", "low", "high", "verdict"),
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
    "carried": "Carried",
    "difference": "Carried less reserve",
    "low": "Range low",
    "high": "Range high",
    "verdict": "Verdict",
}
NOT_ADDITIVE: Sequence[Figure] = ("total_se", "low", "high", "verdict")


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
    judged: Figure | None = None
    """The column that the range and the carried reserve go with. None if they rest on another estimate."""
    sources: dict[Figure, str] = field(default_factory=dict)
    """The analysis that gave a figure, where that is not the leading one."""

    @property
    def live(self) -> list[Row]:
        return [row for row in self.rows if row.key is not None and row.figures]

    def has(self, figure: Figure) -> bool:
        return any(figure in row.figures for row in (*self.rows, self.total))


def add_up(rows: Sequence[Row]) -> Figures:
    """A figure that some segment lacks has no total."""
    live = [row for row in rows if row.figures]
    names = dict.fromkeys(name for row in live for name in row.figures if name not in NOT_ADDITIVE)
    return {
        name: sum(row.figures.get(name, 0.0) for row in live)
        for name in names
        if all(name in row.figures for row in live if row.key is not None)
    }


def by_segment(result: StudyResult, lead: Given) -> BySegment:
    analysis = lead.analysis
    status = analysis.tables["status"].data["status"]
    failed = [key for key, state in zip(analysis.keys, status, strict=True) if state == "failed"]
    keys = [*(analysis.keys[position] for position in analysis.ranking), *failed]
    rows = [Row(" / ".join(key), key, dict(lead.segments.get(key, {}))) for key in keys]
    table = BySegment(analysis.by, rows, Row("Total", None, dict(lead.whole)))
    if movement := given_by(analysis, "movement"):
        _place(table, movement, ("prior", "prior_booked", "prior_development"))
    if lead.standing != "booked" and (expense := _beside(result, lead, "ulae")):
        _add_expense(table, expense)
    if lead.standing == "selected" or (lead.standing == "estimate" and table.has("ulae")):
        _add_booked(table)
    if opinion := _beside(result, lead, "carried") or _beside(result, lead, "low"):
        _add_opinion(table, opinion)
    if len(table.rows) == 1:
        table.total.figures.update(table.rows[0].figures)
    table.total.figures.update(add_up(table.rows) | table.total.figures)
    table.headings = _headings(table, lead)
    if failed:
        names = listing(" / ".join(key) for key in failed)
        table.notes.insert(0, f"The total is incomplete. It leaves out the segments that failed: {names}.")
    if lead.standing != "booked":
        _mention_present_value(result, lead, table)
    _mention_separate(result, lead, table)
    return table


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
    analysis = expense.analysis
    table.sources["ulae"] = analysis.name
    if analysis.by != table.by:
        if analysis.count("failed"):
            table.notes.append(f"ULAE is not in the table, because {analysis.name} is incomplete.")
            return
        for row in table.live:
            row.figures["ulae"] = 0.0
        table.rows.append(Row("ULAE, not split", None, {"ulae": expense.total("ulae")}))
        return
    _place(table, expense, ["ulae"])
    status = dict(zip(analysis.keys, analysis.tables["status"].data["status"], strict=True))
    for row in table.live:
        if status.get(row.key or ()) == "empty":
            row.figures["ulae"] = 0.0
    if lacking := [row.label for row in table.live if "ulae" not in row.figures]:
        table.notes.append(f"There is no figure to book in total, because ULAE is missing for {listing(lacking)}.")
    ours = {row.key for row in table.rows}
    for key, figures in expense.segments.items():
        if key not in ours and figures.get("ulae"):
            table.rows.append(Row(" / ".join(key), None, {"ulae": figures["ulae"]}))


def _add_booked(table: BySegment) -> None:
    for row in table.rows:
        if row.figures and ("ulae" in row.figures or "ulae" not in table.sources):
            row.figures["booked"] = row.figures.get("reserve", 0.0) + row.figures.get("ulae", 0.0)


def _add_opinion(table: BySegment, opinion: Given) -> None:
    figures: Sequence[Figure] = ("carried", "low", "high", "verdict")
    name = opinion.analysis.name
    if opinion.analysis.by == table.by:
        _place(table, opinion, figures)
        pairs = [(row, opinion.segments[row.key]) for row in table.live if row.key in opinion.segments]
    elif not opinion.analysis.count("failed"):
        whole = opinion.whole if opinion.analysis.by else opinion.segments[()]
        table.total.figures.update({name: whole[name] for name in figures if name in whole})
        pairs = [(Row("", None, add_up(table.rows)), whole)]
    else:
        return
    table.sources |= dict.fromkeys(figures, name)
    for figure in ("reserve", "booked"):
        if all(same_amount(row.figures.get(figure, 0.0), theirs.get("reserve", 0.0)) for row, theirs in pairs):
            table.judged = figure
            break
    against = table.judged or "reserve"
    for row in table.live:
        if "carried" in row.figures:
            row.figures["difference"] = row.figures["carried"] - row.figures[against]
    if "carried" in table.total.figures:
        table.total.figures["difference"] = table.total.figures["carried"] - add_up(table.rows)[against]
    if table.judged is None and opinion.has("reserve"):
        mean = opinion.total("reserve")
        table.notes.append(
            f"The range and the verdict are those of {name}, about its own estimate of {money(mean, mean)} and not "
            "about the reserve shown here."
        )
    if against == "reserve" and table.has("ulae") and table.has("carried"):
        table.notes.append("The carried reserve and the range are for losses alone, without ULAE.")
    if len(table.rows) > 1 and "low" in table.total.figures and opinion.analysis.by:
        table.notes.append("The range of the total is that of all segments together, and not the sum of theirs.")


def _headings(table: BySegment, lead: Given) -> dict[Figure, str]:
    headings = {figure: _HEADINGS[figure] for figure in _ORDER if table.has(figure)}
    measure = lead.analysis.basis.measure
    if "latest" in headings and (measure or table.has("case_reserve")):
        headings["latest"] = "Incurred" if measure == "ibnr" else "Paid"
    if measure == "ibnr" and "ibnr" not in headings:
        headings["reserve"] = "IBNR"
    elif lead.standing == "selected":
        headings["reserve"] = "Selected reserve"
    if table.judged == "booked" and "difference" in headings:
        headings["difference"] = "Carried less to book"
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
        value = money(discounted.total("present_value"), reserve)
        table.notes.append(f"The reserve has a present value of {value}; the table is undiscounted.")


def _mention_separate(result: StudyResult, lead: Given, table: BySegment) -> None:
    included = {lead.analysis.name, *ancestors(result, lead.analysis)}
    others = [
        f"{given.analysis.name} {money(given.total('reserve'), given.total('reserve'))}"
        for given in all_given(result, "separate")
        if given.analysis.name not in included
    ]
    if others:
        table.notes.append(f"Other reserves of the study are not in this table: {'; '.join(others)}.")

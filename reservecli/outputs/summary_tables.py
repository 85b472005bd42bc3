"""The tables of a study's summary, rounded for people."""

from collections.abc import Sequence
from itertools import compress

from reservecli.core.triangles.calendar import valuation_name
from reservecli.outputs.by_segment import BySegment, Row, add_up
from reservecli.outputs.display import Shown, amount_decimals, format_value, printable
from reservecli.outputs.first_page import LEADING, Given, all_given, same_amount
from reservecli.parts import Figure
from reservecli.results import StudyResult

_MOST_SEGMENTS = 15
_COMPARED: Sequence[Figure] = ("prior", "prior_booked", "judged", "carried", "difference", "low", "high", "verdict")


def cells(table: BySegment, rows: Sequence[Row], figures: Sequence[Figure]) -> list[list[str]]:
    """Each row's label, if the book is split, and then its figures."""
    decimals = amount_decimals([table.largest])
    lines = []
    for row in rows:
        line = [printable(row.label)] if len(table.rows) > 1 or table.by else []
        for figure in figures:
            value = row.figures.get(figure)
            line.append((value or "").capitalize() if figure == "verdict" else format_value(value, "amount", decimals))
        if not row.figures and row.key is not None:
            line[len(line) - len(figures)] = "failed"
        lines.append(line)
    return lines


def in_two(table: BySegment) -> tuple[list[Figure], list[Figure]]:
    """The columns that make up the figure to book, and those that it is compared with."""
    compared = [figure for figure in table.headings if figure in _COMPARED]
    return [figure for figure in table.headings if figure not in compared], compared


def the_rest(table: BySegment, most: int) -> Row | None:
    """One row for the segments beyond the first few."""
    rest = table.rows[most:]
    return Row(f"{len(rest):,} more", None, add_up(rest)) if len(rest) > 1 else None


def show_by_segment(table: BySegment, figures: Sequence[Figure], most: int | None = None) -> Shown:
    rest = the_rest(table, most) if most else None
    rows = [*table.rows[:most], rest] if rest else table.rows
    *body, total = cells(table, [*rows, table.total], figures)
    label = [printable(" / ".join(table.by))] if len(total) > len(figures) else []
    return Shown(
        "By segment",
        [*label, *(table.headings[figure] for figure in figures)],
        [*(False for _ in label), *(figure != "verdict" for figure in figures)],
        body,
        total=total if len(table.rows) > 1 else (),
    )


def estimates_of(result: StudyResult) -> list[Given]:
    return [given for given in all_given(result, *LEADING) if given.has("reserve")]


def standard_error(given: Given) -> float | None:
    """Those of segments do not add."""
    only = next(iter(given.segments.values())) if len(given.segments) == 1 else {}
    error: float | None = only.get("total_se", given.whole.get("total_se"))
    return error


def caveats(given: Given, first: Given) -> list[str]:
    """Why an estimate cannot be set beside the first as another opinion of the same thing."""
    basis = given.analysis.basis
    said = []
    if given.standing == "separate":
        return ["a separate reserve"] if first.standing != "separate" else []
    if given.basis:
        said.append(given.basis)
    if basis.centred_on:
        said.append(f"centred on {basis.centred_on}, so not a second opinion")
    if basis.valuation and basis.valuation != first.analysis.basis.valuation:
        said.append(f"valued at {valuation_name(basis.valuation)}")
    if basis.discounted:
        said.append("discounted")
    if basis.covers == "whole":
        said.append("with losses that are yet to occur")
    if basis.measure == "ibnr":
        said.append("IBNR only")
    elif not given.basis and not same_amount(given.total("latest"), first.total("latest")):
        said.append(f"on other data than {first.analysis.name}")
    if failed := given.analysis.count("failed"):
        said.append(f"without {failed:,} failed {'segment' if failed == 1 else 'segments'}")
    return said


def reference(estimates: Sequence[Given]) -> Given:
    """The estimate that the others are measured against."""
    return next((given for given in estimates if given.standing == "selected"), estimates[0])


def by_analysis(estimates: Sequence[Given]) -> Shown:
    decimals = amount_decimals([given.total(figure) for given in estimates for figure in ("latest", "reserve")])
    rows = []
    for given in estimates:
        reserve = given.total("reserve")
        error = standard_error(given)
        latest = given.total("latest") if given.has("latest") else None
        remarks = [*(["selected"] if given.standing == "selected" else []), *caveats(given, reference(estimates))]
        rows.append(
            [
                given.analysis.name,
                *(format_value(amount, "amount", decimals) for amount in (latest, reserve, error)),
                format_value(error / abs(reserve) if error is not None and reserve else None, "percent"),
                "; ".join(remarks),
            ]
        )
    filled = [any(column) for column in zip(*rows, strict=True)]
    return Shown(
        "Reserve by analysis",
        list(compress(["Analysis", "To date", "Reserve", "Standard error", "CV", "Remarks"], filled)),
        list(compress([False, True, True, True, True, False], filled)),
        [list(compress(row, filled)) for row in rows],
    )


def by_analysis_and_segment(estimates: Sequence[Given]) -> Shown | None:
    by = reference(estimates).analysis.by
    split = [given for given in estimates if by and given.analysis.by == by]
    if len(split) < 2:
        return None
    keys = list(dict.fromkeys(one.analysis.keys[position] for one in split for position in one.analysis.ranking))
    decimals = amount_decimals([figures.get("reserve", 0) for given in split for figures in given.segments.values()])
    rows = [
        [
            printable(" / ".join(key)),
            *(format_value(given.segments.get(key, {}).get("reserve"), "amount", decimals) for given in split),
        ]
        for key in keys[:_MOST_SEGMENTS]
    ]
    return Shown(
        "Reserve by segment",
        [printable(" / ".join(by)), *(given.analysis.name for given in split)],
        [False, *(True for _ in split)],
        rows,
        len(keys) - len(rows),
        total=["Total", *(format_value(given.total("reserve"), "amount", decimals) for given in split)],
    )

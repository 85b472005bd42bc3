"""Which claims of an extract count at the valuation date, and what is wrong with their rows."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from reservecli.core.arrays import Bools, Ints
from reservecli.core.triangles.calendar import valuation_name
from reservecli.errors import InputError
from reservecli.inputs import limits
from reservecli.inputs.cells.columns import Codes, compact
from reservecli.inputs.measures.amounts import claims_text
from reservecli.inputs.measures.history import History, day_numbers
from reservecli.inputs.settings import DataSettings
from reservecli.inputs.table import Table
from reservecli.inputs.triangles import doubts
from reservecli.inputs.triangles.observations import Observations, set_grain
from reservecli.inputs.triangles.timeline import OLDEST
from reservecli.inputs.triangles.valuation import find_valuation

_FEW_MOVE = 0.1
"""More claims than this changing segment suggests a column that describes transactions, and not claims."""


@dataclass(frozen=True, eq=False)
class Selection:
    observed: Observations
    """The rows' origins and the valuation date, with the notes and warnings. It has no amounts."""
    claims: Ints
    """The numbers in the history of the claims that count."""
    rows: Ints
    """The latest row of each by the valuation date."""
    counted: Bools
    """All their rows by then."""


def select(history: History, filtered: Table, data: DataSettings) -> Selection:
    """`filtered` has the rows that meet `data.where`, which keeps or drops whole claims by their latest rows."""
    table = history.table
    if history.date_header in map(table.find, data.where):
        raise InputError(
            f"data.where keeps whole claims, so it cannot go by '{history.date_header}'. Use --as-of (data.as_of)."
        )
    passes = np.zeros(len(table), dtype=bool)
    passes[filtered.pick(np.arange(len(table)))] = True
    _refuse_undated(history, passes)
    observed = _observe(history, filtered, data, passes)
    steps = history.steps_at(observed.cut)
    latest = history.rows_of(steps)
    kept = (steps >= 0) & passes[latest]
    if not kept.any():
        raise InputError(f"data.where leaves no claims of {table.name} at {valuation_name(observed.cut)}. Loosen it.")
    past = history.dates.moments <= observed.cut
    selection = Selection(observed, np.flatnonzero(kept), latest[kept], past & kept[history.row_claim])
    _refuse_blanks(history, selection, data)
    _refuse_undated(history, selection.counted)
    if data.snapshots:
        _refuse_repeats(history, selection.counted)
    final = latest.astype(np.int32)[history.row_claim]
    _check_accidents(history, selection, final)
    if data.where:
        _report_moves(history, observed, past & (passes != passes[final]), final, "data.where")
    for name in data.by:
        codes = table.cells[table.require(name)].coded[1]
        _report_moves(history, observed, selection.counted & (codes != codes[final]), final, f"'{name}'")
    return selection


def _observe(history: History, filtered: Table, data: DataSettings, passes: Bools) -> Observations:
    """Every row counts as an amount of 1, so that all measures have one valuation date."""
    origins, dates, count = history.origins, history.dates, len(passes)
    valued = history.valued
    # A snapshot is of the whole book, so one that has none of these claims is a valuation all the same.
    placed = (dates.moments > 0) if data.snapshots else passes
    observed = Observations(
        table=history.table,
        roles=replace(history.roles, layout="long" if valued else "transactions"),
        value=history.claim_headers[0],
        incremental=not valued,
        starts=origins.starts,
        months=origins.months,
        moments=dates.moments,
        amounts=np.broadcast_to(1.0, count),
        kinds=np.broadcast_to(np.int8(0), count),
        placed=placed,
        faults=[],
        development=dates.reading,
        aged=bool(dates.unit),
        daily=origins.daily,
        recorded=dates.grain,
        warnings=[*filtered.warnings, *origins.warnings],
    )
    find_valuation(observed, data)
    doubts.refuse_stray_dates(observed, data)
    doubts.warn_of_policy_periods(observed, data)
    observed.placed = passes & (origins.starts > 0)
    set_grain(observed, data)
    return observed


def _refuse(history: History, wrong: Bools, header: str, explain: Callable[[int], str]) -> None:
    if wrong.any():
        row, count = int(wrong.argmax()), np.count_nonzero(wrong)
        others = f" The same holds for {count - 1:,} more {'row' if count == 2 else 'rows'}." if count > 1 else ""
        raise history.error(row, header, explain(row) + others)


def _refuse_undated(history: History, rows: Bools) -> None:
    for fault in history.dates.faults:
        _refuse(history, fault.rows & rows, fault.header, fault.explain)


def _refuse_blanks(history: History, selection: Selection, data: DataSettings) -> None:
    table = history.table
    table.check(~(history.unnamed & selection.counted), history.claim_headers[0], "it is blank. Name the row's claim.")
    latest = np.zeros(len(table), dtype=bool)
    latest[selection.rows] = True
    for fault in history.origins.faults:
        _refuse(history, fault.rows & latest, fault.header, fault.explain)
    for name in data.by:
        header = table.require(name)
        problem = (
            "it is blank in the claim's latest row, so the claim is in no segment. Fill it in, or set data.where: "
            f"{{{name}: {{not: ''}}}}."
        )
        _refuse(history, latest & ~table.cells[header].filled, header, lambda _: problem)  # noqa: B023


def _refuse_repeats(history: History, counted: Bools) -> None:
    repeated = np.zeros(len(counted), dtype=bool)
    repeated[history.order[1:]] = np.diff(history.ties) == 0
    problem = (
        "the claim is in this snapshot twice. Remove one row; or, if they are parts of it such as coverages, add the "
        "column that tells them apart to data.claim."
    )
    _refuse(history, repeated & counted, history.date_header, lambda _: problem)


def _check_accidents(history: History, selection: Selection, final: Codes) -> None:
    """`final` is the latest row of each row's claim, whose accident date holds for the whole history."""
    table, observed, counted = history.table, selection.observed, selection.counted
    accident_header, date_header = history.origin_header, history.date_header
    accidents = day_numbers(table, accident_header)
    corrected = accidents != accidents[final]
    ages = history.dates.moments - history.origins.starts[final]
    early = ages <= 0
    if history.origins.daily and _dated_by_day(history):
        early |= history.days < accidents
    _refuse(
        history,
        counted & early & ~corrected,
        date_header,
        lambda row: (
            f"{table.text(row, date_header)} is before the accident, on {table.text(row, accident_header)}. Correct "
            "one or the other."
        ),
    )
    _refuse(
        history,
        counted & (ages > OLDEST),
        date_header,
        lambda _: f"this is over {limits.MOST_YEARS} years after the accident. Correct one or the other.",
    )
    starts = observed.starts[final]
    moved = counted & (history.origins.starts > 0) & (observed.starts != starts)
    if not corrected.any():
        return

    def two_dates(row: int, why: str) -> str:
        return (
            f"the claim has two accident dates, {table.text(row, accident_header)} here and "
            f"{table.text(int(final[row]), accident_header)} in row {table.lines[final[row]]}, {why}. Correct one; or, "
            "if two claims share a number, add the column that tells them apart to data.claim."
        )

    before = counted & (history.dates.moments <= starts)
    _refuse(history, before, accident_header, lambda row: two_dates(row, "and this row is before the later"))
    tied = moved & (history.days == history.days[final])
    if history.ranks is not None:
        tied &= history.ranks == history.ranks[final]
    _refuse(history, tied, accident_header, lambda row: two_dates(row, "and neither row is the later"))
    _report_moves(history, observed, moved, final, "origin", always_warn=True)


def _dated_by_day(history: History) -> bool:
    """Dates that are all the first of a month only name their months."""
    return not history.dates.unit and bool((history.days % 32 > 1).any())


def _report_moves(
    history: History, observed: Observations, moved: Bools, final: Codes, what: str, *, always_warn: bool = False
) -> None:
    if not moved.any():
        return
    row = int(moved.argmax())
    count = len(compact(history.row_claim[moved])[0])
    said = (
        f"The rows of {claims_text(count)} differ in {what}, as rows {history.table.lines[row]} and "
        f"{history.table.lines[final[row]]} of claim {history.name(row)} do. A claim's latest row decides, for its "
        "whole history."
    )
    if always_warn:
        observed.warnings.append(said)
    elif count > _FEW_MOVE * np.count_nonzero(np.bincount(history.row_claim) > 1):
        observed.warnings.append(
            f"{said} To keep parts of a claim apart, add the column to data.claim. To add up only some of its rows, "
            "give the measure a where."
        )
    else:
        observed.notes.append(said)

"""Limits on results, which a CI step can fail on."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from reservecli.errors import listing, suggestion
from reservecli.inputs.table import simplify
from reservecli.results import AnalysisResult, Message, Table, TableSpec
from reservecli.study.config.document import Document
from reservecli.study.config.settings import Gate


def check_gates(gates: Sequence[Gate], declared: Mapping[str, Sequence[TableSpec]], document: Document) -> None:
    """Refuse, before any work is done, a gate on a table or a column that cannot exist."""
    specs = {f"{name}.{spec.name}": spec for name, tables in declared.items() for spec in tables}
    for index, gate in enumerate(gates):
        if gate.table not in specs:
            hint = suggestion(gate.table, specs)
            raise document.error(("gates", index, "table"), f"this study has no table '{gate.table}'. {hint}")
        numeric = [
            name for name, column in specs[gate.table].columns.items() if column.numeric or column.kind == "flag"
        ]
        if gate.column not in numeric:
            hint = suggestion(gate.column, numeric)
            raise document.error(("gates", index, "column"), f"{gate.table} has no figures in '{gate.column}'. {hint}")


def find_breaches(
    gates: Sequence[Gate], results: Sequence[AnalysisResult], document: Document, waiting: Sequence[Gate] = ()
) -> list[Message]:
    """The breaches of the gates on these analyses. Those `waiting`, or on analyses not run, are passed over."""
    by_name = {result.name: result for result in results}
    breaches: list[Message] = []
    for index, gate in enumerate(gates):
        name, _, table_name = gate.table.partition(".")
        if (result := by_name.get(name)) is None or gate in waiting:
            continue
        table = result.tables.get(table_name)
        if table is None or gate.column not in table.data:
            if not result.count("failed"):
                what = gate.table if table is None else f"{gate.table}.{gate.column}"
                raise document.error(("gates", index), f"{what} is not produced with these settings and this data.")
            breaches.append(Message("error", f"Gate: {gate.table}.{gate.column} could not be computed.", name))
            continue
        columns = {simplify(column): column for column in table.data}
        rows = np.ones(len(table), dtype=bool)
        for column, wanted in gate.where.items():
            if simplify(column) not in columns:
                hint = suggestion(column, table.data)
                raise document.error(("gates", index, "where"), f"{gate.table} has no column '{column}'. {hint}")
            rows &= _among(table, columns[simplify(column)], wanted)
        found = [*_unchecked(gate, result, table), *_outside(gate, result, table.take(rows))]
        if not rows.any() and not found:
            wanted = [f"{column} {listing(values)}" for column, values in gate.where.items()]
            found = [Message("error", f"Gate: {gate.table} has no row with {listing(wanted)} to check.", name)]
        breaches += found
    return breaches


def _among(table: Table, column: str, wanted: Sequence[str]) -> Any:
    if not table.column(column).numeric:
        return np.array(
            [(str(c).lower() if isinstance(c, bool) else str(c)) in wanted for c in table.data[column]], bool
        )
    numbers = []
    for text in wanted:
        try:
            numbers.append(float(f"{text[:-1]}e-2" if text.endswith("%") else text))
        except ValueError:
            continue
    return np.isin(table.data[column], numbers)


def _outside(gate: Gate, result: AnalysisResult, table: Table) -> Iterator[Message]:
    values = np.array(table.data[gate.column], dtype=float)
    low = values < (-np.inf if gate.min is None else gate.min)
    high = values > (np.inf if gate.max is None else gate.max)
    # The leading columns that are not measurements say which row this is.
    naming = [n for n in table.spec.columns if n in table.data and n != gate.column][:2]
    naming = [n for n in naming if n == "level" or table.column(n).kind in ("label", "text", "integer")]
    labels = {name: table.cells(name) for name in naming}
    for row in np.flatnonzero(low | high | np.isnan(values)):
        if np.isnan(values[row]):
            verdict = "is blank, which does not pass"
        else:
            side, limit = ("below the minimum", gate.min) if low[row] else ("above the maximum", gate.max)
            verdict = f"is {values[row]:,.8g}, {side} of {limit:,.12g}"
        which = ", ".join(f"{name} {cells[row]}" for name, cells in labels.items() if cells[row] is not None)
        key = result.keys[table.segment[row]] if table.spec.by_segment else ()
        text = f"Gate: {gate.table}.{gate.column}{f' for {which}' if which else ''} {verdict}."
        yield Message("error", text, result.name, dict(zip(result.by, key, strict=False)))


def _unchecked(gate: Gate, result: AnalysisResult, table: Table) -> Iterator[Message]:
    """A segment that failed has no figure, and no figure does not pass."""
    wanted = {simplify(column): values for column, values in gate.where.items()}
    for position in np.flatnonzero(result.tables["status"].data["status"] == "failed").tolist():
        segment = dict(zip(result.by, result.keys[position], strict=True))
        if all(value in wanted.get(simplify(column), [value]) for column, value in segment.items()):
            lacks = "has no figure for" if table.spec.by_segment else "leaves out"
            yield Message(
                "error", f"Gate: {gate.table}.{gate.column} {lacks} this failed segment.", result.name, segment
            )

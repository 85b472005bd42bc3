"""One UTF-8 CSV file per table, with numbers at full precision."""

import csv
import re
from pathlib import Path
from typing import Any

from reservecli.outputs.paths import table_path
from reservecli.results import StudyResult, Table

_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NUMBER = re.compile(r"[-+]?[0-9]*\.?[0-9]+")


def write(result: StudyResult, folder: Path) -> None:
    for analysis in result.analyses:
        for name, table in analysis.tables.items():
            if table.spec.bulk:
                continue
            with table_path(folder, analysis.name, name, "csv").open("w", encoding="utf-8", newline="") as stream:
                writer = csv.writer(stream, lineterminator="\n")
                writer.writerow(map(guard, table.data))
                writer.writerows(zip(*(_cells(table, column) for column in table.data), strict=True))


def guard(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def unguard(text: str) -> str:
    """The text that `guard` was given."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def _cells(table: Table, name: str) -> list[Any]:
    cells = table.cells(name)
    if table.column(name).numeric:
        return cells
    spelled = {c: str(c).lower() if isinstance(c, bool) else guard(c) if isinstance(c, str) else c for c in set(cells)}
    return [spelled[cell] for cell in cells]

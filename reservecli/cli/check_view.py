"""What `check` prints for people."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from rich.console import RenderableType
from rich.text import Text

from reservecli.analyses.common.triangles import triangle_size
from reservecli.core.triangles.triangle import Triangle
from reservecli.inputs.triangles.book import Book
from reservecli.outputs.display import Shown, amount_decimals, format_value, printable, show
from reservecli.results import AnalysisResult, Table, segment_name
from reservecli.study.check.inspection import Inspection

_MOST_SEGMENTS = 10
_MOST_ORIGINS = 24
_MOST_BLOCKS = 2
_SEGMENT_COLUMNS = ["segment", "status", "origins", "last_age", "latest", "exposure"]


def view(found: Inspection, result: AnalysisResult, width: int) -> Iterator[RenderableType | Shown]:
    yield Text(f"check: {printable(result.title)}\n", "bold")
    if inputs := result.tables.get("inputs"):
        yield from (show(inputs, ["setting", "file", "rows"], len(inputs)), "")
    for setting, book in found.books.items():
        yield Text(f"The triangles in {printable(setting)}", "italic")
        yield from (show(_rows_of(result.tables["reading"], setting), ["item", "found"], len(book.reading)), "")
        if setting in found.measures:
            measures = _rows_of(result.tables["measures"], setting)
            for columns in (["definition"], ["extract", "after_as_of", "filtered", "triangle"]):
                yield from (show(measures, ["measure", *columns], len(measures)), "")
        segments = _rows_of(result.tables["segments"], setting)
        if "latest" in segments.data:
            segments = segments.take(np.argsort(-np.abs(segments.data["latest"]), kind="stable"))
        filled = [name for name in _SEGMENT_COLUMNS if name in segments.data and any(segments.cells(name))]
        yield (shown := show(segments, filled, _MOST_SEGMENTS))
        if shown.omitted:
            yield Text(f"and {shown.omitted:,} more segments; --json gives all.", "dim")
        yield ""
        yield from _largest(book, width)


def verdict(found: Inspection) -> str:
    levels = [problem.level for problem in found.problems.values()]
    counts = [(levels.count(level), level) for level in ("error", "warning", "note")]
    said = ", ".join(f"{count:,} {level}{'s' * (count > 1)}" for count, level in counts if count)
    return f"Found {said}." if said else "Found no problems."


def _rows_of(table: Table, setting: str) -> Table:
    return table.take(table.data["setting"] == setting)


def _largest(book: Book, width: int) -> Iterator[RenderableType | Shown]:
    triangles = {key: draft.triangle for key, draft in book.drafts.items() if draft.triangle and not draft.ambiguous}
    if not triangles:
        return
    key = max(triangles, key=lambda key: triangle_size(triangles[key]))
    whose = f" of {printable(segment_name(book.by, key))}" if key else ""
    yield Text(f"Cumulative amounts{whose}, by age in months", "italic")
    yield from _grid(triangles[key], width)


def _grid(triangle: Triangle, width: int) -> Iterator[RenderableType | Shown]:
    """The latest origins, in as many blocks of ages as the width calls for."""
    values, origins = triangle.values[-_MOST_ORIGINS:], list(map(str, triangle.origins[-_MOST_ORIGINS:]))
    decimals = amount_decimals(values) if np.any(values % 1 > 0) else 0
    blocks: list[list[list[str]]] = []
    room = shown_ages = 0
    for age, amounts in zip(triangle.ages.tolist(), values.T, strict=True):
        column = [str(age), *(format_value(None if np.isnan(one) else one, "amount", decimals) for one in amounts)]
        if not any(column[1:]):
            continue
        if (needed := 2 + max(map(len, column))) > room:
            if len(blocks) == _MOST_BLOCKS:
                break
            blocks.append([["Origin", *origins]])
            room = width - max(map(len, blocks[-1][0]))
        blocks[-1].append(column)
        room, shown_ages = room - needed, shown_ages + 1
    for block in blocks:
        headings, *rows = zip(*block, strict=True)
        shown = Shown("", headings, [False] + [True] * (len(block) - 1), rows)
        yield from (replace(shown, rows=[row for row in rows if any(row[1:])]), "")
    if len(origins) < len(triangle.origins) or shown_ages < len(triangle.ages):
        part = (
            f"{len(origins):,} of {len(triangle.origins):,} origins and {shown_ages:,} of {len(triangle.ages):,} ages"
        )
        yield Text(f"This is {part}; --json gives all.\n", "dim")

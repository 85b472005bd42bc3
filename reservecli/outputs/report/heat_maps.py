"""Heat maps as tables, so that their figures can be read, copied and printed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from reservecli.charts import HeatMap
from reservecli.core.arrays import column_ranks, ratio
from reservecli.outputs.display import amount_decimals, format_value

_MOST_ROWS, _MOST_COLUMNS = 40, 48
_MOST_WIDTH = 130
"""In characters: what a printed page holds in type that can be read."""
_SHADES = 5


class Cell(NamedTuple):
    text: str
    shade: int
    """-1 for none."""
    struck: bool
    weight: str


@dataclass(frozen=True)
class Grid:
    form: ClassVar[str] = "grid"
    title: str
    caption: str
    columns: Sequence[object]
    rows: Sequence[tuple[object, Sequence[Cell]]]
    footer: Sequence[tuple[str, Sequence[str]]]
    chosen: str

    @property
    def width(self) -> int:
        """As `Shown.width`."""
        lines = [
            ["", *(max(str(column).replace("-", "- ").split(), key=len) for column in self.columns)],
            *([str(label), *(cell.weight + cell.text for cell in cells)] for label, cells in self.rows),
            *([label, *texts] for label, texts in self.footer),
        ]
        return sum(1 + max(map(len, column)) for column in zip(*lines, strict=False))


def to_grids(chart: HeatMap) -> list[Grid]:
    """One that is too wide for a page goes on in further grids, with the caption under the last."""
    whole = _grid(chart)
    grids: list[Grid] = []
    for places in np.array_split(
        np.arange(len(whole.columns)), min(len(whole.columns), -(-whole.width // _MOST_WIDTH))
    ):
        part = slice(places[0], places[-1] + 1)
        grids.append(
            replace(
                whole,
                title=f"{whole.title}, continued" if grids else whole.title,
                caption=whole.caption if part.stop == len(whole.columns) else "",
                columns=whole.columns[part],
                rows=[(label, cells[part]) for label, cells in whole.rows if any(cell.text for cell in cells[part])],
                footer=[(label, texts[part]) for label, texts in whole.footer],
            )
        )
    return grids


def _grid(chart: HeatMap) -> Grid:
    count = (~np.isnan(chart.values)).sum(axis=0)
    place = ratio(column_ranks(chart.values) - 1, count - 1, 0.5)
    shades = np.where(np.isnan(chart.values), -1, np.round(np.nan_to_num(place) * (_SHADES - 1))).astype(int)
    if not chart.shaded:
        shades[:] = -1
    decimals = amount_decimals([chart.values.ravel()])

    def text(value: float) -> str:
        if np.isnan(value):
            return ""
        if chart.kind == "factor":
            return f"{value:,.{3 if abs(value) < 100 else 0}f}"
        return format_value(value, chart.kind, decimals)

    weights = np.zeros(chart.values.shape) if chart.weights is None else chart.weights
    rows = range(len(chart.rows))[-_MOST_ROWS:]
    columns = range(len(chart.columns))[:_MOST_COLUMNS]
    body = []
    for row in rows:
        cells = [
            Cell(
                text(chart.values[row, column]),
                shades[row, column],
                chart.struck[row, column],
                f"{weights[row, column]:.0%}" if weights[row, column] else "",
            )
            for column in columns
        ]
        body.append((chart.rows[row], cells))
    caption = chart.caption
    if len(rows) < len(chart.rows):
        caption += f" Only the last {len(rows)} rows are shown."
    if len(columns) < len(chart.columns):
        caption += f" Only the first {len(columns)} columns are shown."
    footer = [(label, [text(value) for value in values[:_MOST_COLUMNS]]) for label, values in chart.footer]
    return Grid(chart.title, caption, chart.columns[:_MOST_COLUMNS], body, footer, chart.chosen)

"""Heat maps as tables, so that their figures can be read, copied and printed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reservecli.charts import HeatMap
from reservecli.core.arrays import column_ranks, ratio
from reservecli.outputs.display import amount_decimals, format_value

_MOST_ROWS, _MOST_COLUMNS = 40, 16
_SHADES = 5


@dataclass(frozen=True)
class Grid:
    title: str
    caption: str
    columns: Sequence[object]
    rows: Sequence[tuple[object, Sequence[tuple[str, int, bool]]]]
    """Each row's label and cells; a cell is its text, its shade (-1 for none) and whether it is struck out."""
    footer: Sequence[tuple[str, Sequence[str]]]


def to_grid(chart: HeatMap) -> Grid:
    rows, columns = slice(-_MOST_ROWS, None), slice(_MOST_COLUMNS)
    count = (~np.isnan(chart.values)).sum(axis=0)
    place = ratio(column_ranks(chart.values) - 1, count - 1, 0.5)
    shades = np.where(np.isnan(chart.values), -1, np.round(np.nan_to_num(place) * (_SHADES - 1))).astype(int)
    if not chart.shaded:
        shades[:] = -1
    decimals = amount_decimals([chart.values.ravel()])

    def text(value: float) -> str:
        return _text(value) if chart.kind == "factor" or np.isnan(value) else format_value(value, chart.kind, decimals)

    parts = (part[rows, columns].tolist() for part in (chart.values, shades, chart.struck))
    body = [
        (label, list(zip(map(text, values), shade, struck, strict=True)))
        for label, values, shade, struck in zip(chart.rows[rows], *parts, strict=True)
    ]
    caption = chart.caption
    if len(chart.rows) > _MOST_ROWS or len(chart.columns) > _MOST_COLUMNS:
        caption += f" Only the last {len(body)} rows and the first {len(body[0][1])} columns are shown."
    footer = [(label, [text(value) for value in values[columns]]) for label, values in chart.footer]
    return Grid(
        chart.title, caption, chart.columns[columns], [row for row in body if any(c[0] for c in row[1])], footer
    )


def _text(value: float) -> str:
    return "" if np.isnan(value) else f"{value:,.{3 if abs(value) < 100 else 0}f}"

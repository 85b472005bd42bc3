"""Tables and charts as a report shows them: names in words, and a total under what adds up."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import get_args

import numpy as np

from reservecli.charts import Chart, HeatMap
from reservecli.outputs.display import Shown, heading, in_words, show
from reservecli.outputs.report.heat_maps import Grid, to_grids
from reservecli.outputs.report.plots import Drawing, draw
from reservecli.parts import Figure
from reservecli.results import AnalysisResult, Table

Block = Shown | Grid | Drawing

MOST_ROWS = 125
_OUR_NAMES = {
    *("basis", "best_model", "check", "formula", "highest_method", "lowest_method", "measure", "method", "model"),
    *("item", "presence", "risk", "selection", "source", "statistic", "test", "triangle", "use", "verdict"),
}
"""Columns that hold our own names. Any other text may be a user's, and stays as it was typed."""
_ADDITIVE = {
    *("latest", "incurred", "case_reserve", "ibnr", "reserve", "ultimate", "exposure", "carried", "margin", "base"),
    *("discount", "discounted_reserve", "discounted_amount", "tax_reserve", "prior_ultimate", "change"),
    *("expected", "actual", "actual_less_expected", "old", "new", "restated", "runoff", "experience", "assumptions"),
    *("new_origins", "newly_earned"),
}
"""One word means one thing in every command, so these add up over segments, origins or periods wherever they stand."""


def chart_blocks(charts: Iterable[Chart]) -> list[Block]:
    """Grids come before drawings, which stand side by side."""
    charts = list(charts)
    grids = [grid for chart in charts if isinstance(chart, HeatMap) and chart.values.size for grid in to_grids(chart)]
    return [*grids, *(draw(chart) for chart in charts if not isinstance(chart, HeatMap))]


def table_block(analysis: AnalysisResult, table: Table, columns: Iterable[str], most_rows: int = MOST_ROWS) -> Shown:
    """Text that is the same all down a table is said once, under it."""
    names = [name for name in columns if name in table.data]
    table = _with_names_in_words(table, set(analysis.sources).difference(get_args(Figure)))
    texts = [name for name in names if name in table.spec.columns and table.column(name).kind == "text"]
    same = [name for name in texts if len(table) > 3 and len(set(table.data[name])) == 1]
    caption = " ".join(f"{heading(name)}: {value}." for name in same if (value := table.data[name][0]))
    names = [name for name in names if name not in same]
    shown = show(table, names, most_rows, _totals(analysis, table, names))
    return replace(shown, caption=caption)


def _with_names_in_words(table: Table, users_names: Collection[str]) -> Table:
    def worded(text: str | None) -> str | None:
        if not text or text in users_names or not re.fullmatch(r"[a-z0-9_%+. ]+", text):
            return text
        words = [word if word in users_names else in_words(word) for word in text.split(" ")]
        if text.split(" ")[0] not in users_names:
            words[0] = words[0][:1].upper() + words[0][1:]
        return " ".join(words)

    data = dict(table.data)
    for name in _OUR_NAMES.intersection(table.spec.columns, data):
        if table.column(name).kind == "text":
            data[name] = np.array([worded(text) for text in data[name]], dtype=object)
    return replace(table, data=data)


def _totals(analysis: AnalysisResult, table: Table, names: Sequence[str]) -> dict[str, float]:
    """A table by origin takes them from its twin, which also has the ratios and errors that do not add."""
    if len(table) < 2 or not names or (table.column(names[0]).numeric and names[0] != "period"):
        return {}
    segments = np.unique(table.segment)
    label = next((name for name in ("origin", "period") if name in table.data), None)
    if table.spec.by_segment and len(segments) == len(table):
        label = None
    elif len(segments) > 1 or label is None or len(set(table.data[label])) < len(table):
        return {}
    amounts = [name for name in names if table.column(name).kind == "amount"]
    adding = [name for name in amounts if table.spec.adds or name in _ADDITIVE or (label, name) == ("period", "amount")]
    totals = {name: float(table.data[name].sum()) for name in adding}
    name = table.spec.name
    twin = analysis.tables.get("totals" if name == "by_origin" else name.removesuffix("_by_origin"))
    if label == "origin" and twin is not None and name.endswith("by_origin"):
        own = twin.take(twin.segment == segments[0])
        shared = [name for name in names if name in own.data and own.column(name).numeric and len(own) == 1]
        totals |= {name: float(own.data[name][0]) for name in shared}
    return {name: total for name, total in totals.items() if not np.isnan(total)}

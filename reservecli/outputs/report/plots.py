"""Draws chart descriptions as SVG."""

import io
import logging
import re
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import cycle
from typing import Any, ClassVar

import numpy as np
from markupsafe import Markup

from reservecli.charts import Band, Bars, Boxes, Line, Plot, Points, Positions, Rule, Scale
from reservecli.core.arrays import Floats
from reservecli.outputs.display import money, printable

# With a read-only home, importing matplotlib logs advice about its cache that is of no use to our users.
logging.getLogger("matplotlib").setLevel(logging.ERROR)

import matplotlib  # noqa: E402
from matplotlib.axes import Axes  # noqa: E402
from matplotlib.backends.backend_svg import FigureCanvasSVG  # noqa: E402
from matplotlib.figure import Figure  # noqa: E402
from matplotlib.ticker import FuncFormatter, MaxNLocator  # noqa: E402

_COLOURS = ("#2b6ca3", "#d9822b", "#3d9970", "#8e5ea2", "#b5443c", "#6b7785", "#b59f1e", "#3aa6b9")
_INK, _FAINT = "#444c56", "#e3e7eb"
_MOST_POINTS = 1000
_MOST_CATEGORY_LABELS = 14
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "reservecli",
    "text.parse_math": False,
    "font.size": 8.5,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans"],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#aab2bb",
    "axes.labelcolor": _INK,
    "axes.axisbelow": True,
    "xtick.color": _INK,
    "ytick.color": _INK,
}


@dataclass(frozen=True)
class Drawing:
    form: ClassVar[str] = "drawing"
    title: str
    caption: str
    svg: Markup


@dataclass(frozen=True)
class Spans:
    """A row for each of some names, with bars that run from one figure to another, and marks."""

    title: str
    names: Sequence[str]
    bars: Sequence[tuple[str, Floats, Floats]]
    marks: Sequence[tuple[str, Floats]]
    label: str
    scale: Scale
    caption: str = ""


@contextmanager
def _styled() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The browser sets the text, so glyphs that matplotlib lacks do not matter.
        yield


def _svg(figure: Figure) -> Markup:
    text = io.StringIO()
    FigureCanvasSVG(figure).print_svg(text, metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]))
    # matplotlib escapes text. Its global style rule and repeated group ids do not belong in a page of many charts.
    svg = re.sub(r'<style.*?</style>|(?<=<g) id="[^"]*"', "", text.getvalue().partition("<svg")[2], flags=re.DOTALL)
    return Markup("<svg" + re.sub(r">\s+<", "><", svg))


def _short(name: str) -> str:
    return printable(name if len(name) <= 24 else name[:23] + "…")


def draw_spans(chart: Spans) -> Drawing:
    rows = np.arange(len(chart.names))
    names = [_short(name) for name in chart.names]
    height = min(3.0, 1.0 + 0.27 * len(rows))
    with _styled():
        figure = Figure(figsize=(4.8, height))
        axes = figure.add_subplot()
        handles: list[Any] = []
        for (_, start, end), colour in zip(chart.bars, _COLOURS, strict=False):
            handles.append(axes.barh(rows, end - start, 0.55, start, color=colour, alpha=0.35 if chart.marks else 1))
        for (_, places), marker, colour in zip(chart.marks, "oD", _COLOURS, strict=False):
            handles += axes.plot(places, rows, marker, color=colour, ms=5.5, mec="white", mew=0.5)
        labels = [label for label, _, _ in chart.bars] + [label for label, _ in chart.marks]
        if len(labels) > 1:
            figure.legend(handles, labels, loc="upper center", ncols=len(labels), frameon=False, borderaxespad=0.1)
        axes.use_sticky_edges = not chart.marks
        axes.set(xlabel=chart.label, ylim=(len(rows) - 0.4, -0.6))
        axes.set_yticks(rows, names)
        axes.tick_params(axis="y", length=0)
        axes.grid(axis="x", color=_FAINT)
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: _tick(value, chart.scale)))
        left = 0.04 + 0.0135 * max(map(len, names))
        figure.subplots_adjust(left=left, right=0.96, top=1 - 0.28 / height, bottom=0.45 / height)
        return Drawing(chart.title, chart.caption, _svg(figure))


def draw(plot: Plot) -> Drawing:
    with _styled():
        figure = Figure(figsize=(4.8, 3.0))
        axes = figure.add_subplot()
        categories = list(dict.fromkeys(x for layer in plot.layers for x in _categories(getattr(layer, "x", ()))))
        legend = _draw_layers(axes, plot, categories)
        slanted = _label_axes(axes, plot, categories)
        columns = max(1, min(len(legend), 56 // (6 + max((len(label) for _, label in legend), default=0))))
        if legend:
            handles, labels = zip(*legend, strict=True)
            figure.legend(handles, labels, loc="upper center", ncols=columns, frameon=False, borderaxespad=0.1)
        # Fixed margins: working them out from the text would draw every chart twice.
        top = 0.96 - min(0.35, 0.065 * -(-len(legend) // columns))
        figure.subplots_adjust(left=0.14, right=0.97, top=top, bottom=0.15 + slanted)
        return Drawing(plot.title, plot.caption, _svg(figure))


def _categories(positions: Positions) -> Sequence[str]:
    return [str(x) for x in positions] if len(positions) and isinstance(positions[0], str) else []


def _draw_layers(axes: Axes, plot: Plot, categories: list[str]) -> list[tuple[Any, str]]:
    places = {name: place for place, name in enumerate(categories)}
    beside = [layer for layer in plot.layers if isinstance(layer, Bars) and layer.base is None]
    colours, legend, rules = cycle(_COLOURS), [], 0

    def at(positions: Positions) -> Floats:
        return np.array([places[name] for name in _categories(positions)] or positions, dtype=float)

    for layer in plot.layers:
        if isinstance(layer, Rule):
            _draw_rule(axes, layer, rules)
            rules += bool(layer.label)
            continue
        handle: Any
        if isinstance(layer, Band):
            alone = sum(isinstance(other, Band) for other in plot.layers) == 1
            handle = axes.fill_between(
                at(layer.x), layer.low, layer.high, color=_COLOURS[0], alpha=0.4 if alone else 0.2, lw=0
            )
        elif isinstance(layer, Line):
            (handle,) = axes.plot(at(layer.x), layer.y, "--" if layer.dashed else "-", color=next(colours), lw=1.5)
        elif isinstance(layer, Points):
            handle = _draw_points(axes, layer, at(layer.x), next(colours))
        elif isinstance(layer, Boxes):
            handle = _draw_boxes(axes, layer)
            next(colours)  # The boxes have taken the blue.
        else:
            x = at(layer.x)
            width = 0.75 * (np.diff(np.unique(x)).min() if len(set(x)) > 1 and not categories else 1)
            if layer.base is None:
                width /= len(beside)
                x = x + width * (next(i for i, bars in enumerate(beside) if bars is layer) - (len(beside) - 1) / 2)
            whiskers = {"ecolor": _INK, "elinewidth": 1.1}
            colour = (next(colours), 1.0 if layer.error is None else 0.55)  # Pale enough to show a whisker inside.
            handle = axes.bar(x, layer.y, width, layer.base, yerr=layer.error, color=[colour], error_kw=whiskers)
            if layer.figures:
                _print_heights(axes, layer, x)
        if layer.label:
            legend.append((handle, printable(layer.label)))
    if any(isinstance(layer, Band) and not np.any(layer.low) for layer in plot.layers):
        axes.set_ylim(bottom=min(0, axes.dataLim.y0))
    return legend


def _print_heights(axes: Axes, bars: Bars, x: Floats) -> None:
    heights = np.asarray(bars.y, dtype=float)
    tops = np.maximum(heights, 0) + (0 if bars.base is None else np.asarray(bars.base))
    axes.use_sticky_edges = False
    axes.set_ymargin(0.08)
    largest = max(abs(limit) for limit in axes.dataLim.intervaly)
    for place, top, height in zip(x, tops, heights, strict=True):
        if height:
            # "1.209k" is hard to read, and more so where the amounts are in thousands already.
            text = money(height, largest) if largest < 100_000 else _tick(float(f"{height:.4g}"), "number")
            axes.annotate(text, (place, top), (0, 2), textcoords="offset points", ha="center", fontsize=7.5, color=_INK)


def _draw_rule(axes: Axes, rule: Rule, earlier: int) -> None:
    (axes.axvline if rule.axis == "x" else axes.axhline)(rule.value, color=_INK, lw=0.8, ls="--" if rule.label else "-")
    if rule.label:  # Labels step down the chart, and turn inward near its right edge.
        left, right = axes.get_xlim()
        inward = rule.axis == "y" or rule.value > left + 0.75 * (right - left)
        axes.annotate(
            printable(rule.label),
            (rule.value, 0.95 - 0.08 * (earlier % 10)) if rule.axis == "x" else (1, rule.value),
            (-3 if inward else 3, 0 if rule.axis == "x" else 3),
            xycoords=axes.get_xaxis_transform() if rule.axis == "x" else axes.get_yaxis_transform(),
            textcoords="offset points",
            ha="right" if inward else "left",
            color=_INK,
        )


def _draw_points(axes: Axes, points: Points, x: Floats, colour: str) -> Any:
    kept = np.unique(np.linspace(0, len(x) - 1, min(len(x), _MOST_POINTS)).astype(int))
    y = np.asarray(points.y, dtype=float)
    for name, position in zip(points.names, zip(x, y, strict=True), strict=False):
        axes.annotate(printable(name), position, (4, 3), textcoords="offset points", fontsize=7, color=_INK)
    return axes.plot(x[kept], y[kept], "o", color=colour, ms=3.5, alpha=0.7, mew=0)[0]


def _draw_boxes(axes: Axes, boxes: Boxes) -> Any:
    sizes = np.subtract(boxes.top, boxes.bottom), np.subtract(boxes.right, boxes.left)
    fill = matplotlib.colormaps["Blues"](0.05 + 0.85 * np.clip(boxes.shade, 0, 1))
    return axes.bar(boxes.left, *sizes, boxes.bottom, align="edge", color=fill, edgecolor=_INK, linewidth=0.3)


def _label_axes(axes: Axes, plot: Plot, categories: list[str]) -> float:
    """Returns the extra share of the height that slanted labels need."""
    axes.set(xlabel=printable(plot.x_label), ylabel=printable(plot.y_label))
    axes.grid(axis="y", color=_FAINT)
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: _tick(value, plot.y_scale)))
    if not categories:
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=plot.x_scale == "plain"))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: _tick(value, plot.x_scale)))
        return 0
    places = range(0, len(categories), -(-len(categories) // _MOST_CATEGORY_LABELS))
    labels = [_short(categories[place]) for place in places]
    longest = max(map(len, labels))
    if (longest + 1) * len(labels) <= 56:
        axes.set_xticks(places, labels)
        return 0
    if (max(map(len, " ".join(labels).split()), default=0) + 1) * len(labels) <= 66:
        lines = ["\n".join(textwrap.wrap(label, 60 // len(labels), break_long_words=False)) for label in labels]
        axes.set_xticks(places, lines, fontsize=7.5)
        return 0.04 * max(line.count("\n") for line in lines)
    axes.set_xticks(places, labels, rotation=35, ha="right", rotation_mode="anchor")
    return 0.0125 * longest


def _tick(value: float, scale: Scale) -> str:
    if scale == "percent":
        return f"{round(value * 100, 8):zg}%"
    for size, suffix in ((1e9, "B"), (1e6, "M"), (1e3, "k")) if scale == "number" else ():
        if abs(value) >= size:
            return f"{value / size:g}{suffix}"
    return f"{round(value, 12):zg}"

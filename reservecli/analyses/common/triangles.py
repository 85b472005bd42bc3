"""The settings and the loader of a command that works on triangles."""

from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import Field

from reservecli.analyses.base import Context, Segment, Segments, Settings
from reservecli.analyses.common.stub import missing_stub_warning, unearned_warning
from reservecli.core.development.interpolation import adapted
from reservecli.core.development.link_ratios import Span
from reservecli.core.triangles.triangle import Triangle
from reservecli.inputs.settings import DataSettings
from reservecli.inputs.triangles.book import Book
from reservecli.results import Key


class TriangleSettings(Settings):
    data: DataSettings = Field(default_factory=DataSettings)
    """Overrides of the study's `data` for this analysis."""

    def spans(self) -> list[Span]:
        """The selections that name their span or their average."""
        return []


def load_triangles(
    context: Context[Any],
    data: DataSettings | None = None,
    *,
    warn_of_unearned: bool = True,
    warn_of_layers: bool = True,
) -> Segments[Triangle]:
    """One segment per triangle of the `data` setting.

    A command whose reserve is another's, or that has none, turns off the warning of losses yet to occur. One that has
    methods for thin layers turns off the warning of those.
    """
    data = data or context.settings.data
    book = context.reader.triangles(data, finer=bool(context.settings.spans()))
    spans = [span for key in book.segments for span in context.entry.settings_for(book.by, key).spans()]
    if spans:
        book = context.reader.triangles(data, finer=True)
    context.overall.note(*book.notes)
    prior = context.prior_analysis(book.valuation, book.by) if any(span.choice == "prior" for span in spans) else None
    segments: list[Segment[Triangle]] = []
    for key, triangle in book.segments.items():
        warnings = list(book.warnings.get(key, ()))
        if not isinstance(triangle, Triangle):
            segments.append(Segment(key, triangle, warnings=warnings))
            continue
        if warn_of_unearned:
            warnings += unearned_warning(triangle)
        if warn_of_layers:
            warnings += _layer_warning(book, key, triangle, context.entry.name)
        if book.transactions:
            warnings += missing_stub_warning(triangle)
        position = prior.positions.get(key) if prior else None
        if position:
            triangle = replace(triangle, prior_pattern=adapted(position.pattern, triangle))
        segments.append(Segment(key, triangle, triangle_size(triangle), warnings))
    return Segments(book.by, segments)


def _layer_warning(book: Book, key: Key, triangle: Triangle, name: str) -> list[str]:
    layer = book.thin_layer(key)
    if book.claims is None or layer is None:
        return []
    fix = f"Leave layers out of the data of {name} for whole claims, or take the reserve from ultimates."
    if layer.kind == "higher" and any(part.is_count for part in book.claims.definitions.parts(book.value)):
        return [f"The base layer counts these claims too, so a total of the layers counts them twice. {fix}"]
    if not np.nan_to_num(triangle.values).any():
        return [f"{name} reserves nothing for this layer, though its claims may yet come or be paid. {fix}"]
    return [
        f"{name} develops this layer on its own few claims, which is far less reliable than the load or the borrowed "
        f"pattern that ultimates gives it, and takes no account of the layers moving together. {fix}"
    ]


def triangle_size(triangle: Triangle) -> float:
    return float(np.abs(triangle.latest).sum())

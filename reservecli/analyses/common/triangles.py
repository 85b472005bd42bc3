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


class TriangleSettings(Settings):
    data: DataSettings = Field(default_factory=DataSettings)
    """Overrides of the study's `data` for this analysis."""

    def spans(self) -> list[Span]:
        """The selections that name their span or their average."""
        return []


def load_triangles(
    context: Context[Any], data: DataSettings | None = None, *, warn_of_unearned: bool = True
) -> Segments[Triangle]:
    """One segment per triangle of the `data` setting.

    A command whose reserve is another's, or that has none, turns off the warning of losses yet to occur.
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
        if book.transactions:
            warnings += missing_stub_warning(triangle)
        position = prior.positions.get(key) if prior else None
        if position:
            triangle = replace(triangle, prior_pattern=adapted(position.pattern, triangle))
        segments.append(Segment(key, triangle, triangle_size(triangle), warnings))
    return Segments(book.by, segments)


def triangle_size(triangle: Triangle) -> float:
    return float(np.abs(triangle.latest).sum())

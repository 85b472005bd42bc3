"""Loads the triangles of `fit-ldf`."""

from dataclasses import replace

from reservecli.analyses.base import Context, Segment, Segments
from reservecli.analyses.common.triangles import load_triangles
from reservecli.analyses.fit_ldf.settings import FitLdfSettings
from reservecli.core.arrays import exceeds
from reservecli.core.triangles.triangle import Triangle
from reservecli.errors import InputError, SegmentError


def load(context: Context[FitLdfSettings]) -> Segments[Triangle]:
    settings = context.settings
    if settings.data.earned_only and settings.basis == "policy":
        raise InputError("data.earned_only is for accident periods, so it cannot go with fit-ldf's basis: policy.")
    segments = load_triangles(context, warn_of_unearned=settings.basis == "accident")
    takers = [entry.settings for entry in context.study.values() if context.entry.name in entry.sources()]
    for taker in takers:
        if getattr(taker, "earned_only", False) and not settings.data.earned_only:
            earned = context.reader.triangles(taker.data.model_copy(update={"earned_only": True})).segments
            items = [_with_whole_exposure(segment, earned.get(segment.key)) for segment in segments.items]
            return Segments(segments.by, items)
    return segments


def _with_whole_exposure(segment: Segment[Triangle], earned: Triangle | SegmentError | None) -> Segment[Triangle]:
    """If `ultimates.earned_only` declares this same exposure to be what has been earned, the whole period has more."""
    triangle = segment.data
    if not (isinstance(triangle, Triangle) and isinstance(earned, Triangle)):
        return segment
    if triangle.exposure is None or earned.exposure is None or exceeds(triangle.exposure[-1], earned.exposure[-1]):
        return segment
    return replace(segment, data=replace(triangle, exposure=triangle.exposure / triangle.elapsed))

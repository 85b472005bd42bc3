"""Brings the distribution, its centre and the other estimates to one basis before any is compared with another."""

from dataclasses import replace

import numpy as np

from reservecli.analyses.base import Outcome
from reservecli.analyses.estimate import Estimate
from reservecli.analyses.handover import Needs, convert
from reservecli.analyses.materiality.inputs import Line
from reservecli.errors import SegmentError

_UNPAID = ". Use paid amounts, or make sure that the carried reserve and the other estimates leave them out too."


def on_one_basis(line: Line, source: Estimate | None, outcome: Outcome) -> tuple[Estimate | None, Estimate | None]:
    """The source and the centre. Where one is IBNR and the other all unpaid losses, both become the latter."""
    settings, centre = line.settings, line.centre
    needs = Needs(unpaid=_UNPAID, earned_only=settings.data.earned_only)
    if centre:
        like = None
        if source and source.measure == "unpaid" and centre.measure == "ibnr":
            # Only the measure is to follow the source. The accidents covered, and any discount, follow the centre.
            like = replace(source, triangle=None, covers=None, nominal=centre.nominal)
        centre = convert(centre, settings.centre_on or "", replace(needs, like=like))
        outcome.warn(*centre.warnings)
        needs = Needs(earned_only=settings.data.earned_only, like=centre, spread=True)
    if source:
        source = convert(source, settings.source if line.method == settings.source else "", needs)
        outcome.warn(*source.warnings)
    return source, centre


def other_estimates(line: Line, judged: Estimate, outcome: Outcome) -> dict[str, float]:
    """By name. NaN for an analysis whose reserve cannot be set beside the one that is judged."""
    amounts = dict(line.estimates)
    needs = Needs(earned_only=line.settings.data.earned_only, like=judged, unpaid="" if judged.measure else _UNPAID)
    for name, other in line.against.items():
        try:
            if isinstance(other, SegmentError):
                raise other
            converted = convert(other, name, needs)
        except SegmentError as error:
            outcome.warn(f"{name} has no reserve here, so it is not compared. {error}")
            amounts[name] = np.nan
            continue
        outcome.warn(*converted.warnings)
        amounts[name] = converted.reserve
    return amounts

"""A hidden cell under each exhibit that says which run it came from, so that changes to it can be brought back."""

import json
from hashlib import sha256
from math import isfinite

from pydantic import BaseModel, ConfigDict

from reservecli.exhibits import Exhibit
from reservecli.results import AnalysisResult
from reservecli.version import __version__

MARK = "reservecli adopt reads this: "
_LONGEST_NAME = 60
_MOST_SETTINGS = 300


class Stamp(BaseModel):
    """Settings and figures are digests: enough to tell that they differ, and always short enough for a cell."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    version: str
    analysis: str
    segment: str
    valuation: int | None
    settings: dict[str, str]
    figures: str

    def text(self) -> str:
        return MARK + json.dumps(self.model_dump())


def stamp_of(analysis: AnalysisResult, position: int, exhibit: Exhibit, valuation: int | None) -> Stamp:
    assumptions = [*analysis.overall.assumptions, *analysis.segments[position].assumptions]
    settings = {name[:_LONGEST_NAME]: _digest(value) for name, value in assumptions[:_MOST_SETTINGS]}
    for name in ("data.as_of", "Note"):  # One date can be written in several ways, and a remark assumes nothing.
        settings.pop(name, None)
    # Formulas follow from the other cells. Ten digits pass over another processor's rounding.
    constants = [cell.value for row in exhibit.rows for cell in row if not cell.formula]
    figures = [f"{value:z.10g}" if isinstance(value, int | float) and isfinite(value) else "" for value in constants]
    return Stamp(
        version=__version__,
        analysis=analysis.name,
        segment=_digest(analysis.keys[position]),
        valuation=valuation,
        settings=settings,
        figures=_digest([len(exhibit.rows), *figures]),
    )


def _digest(value: object) -> str:
    return sha256(json.dumps(value).encode()).hexdigest()[:16]

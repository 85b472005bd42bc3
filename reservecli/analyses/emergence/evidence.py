"""The tests behind the six questions, each with its table."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from reservecli.analyses.base import Outcome
from reservecli.analyses.emergence import tables
from reservecli.analyses.emergence.places import diagonals_in
from reservecli.analyses.emergence.settings import EmergenceSettings
from reservecli.core.arrays import Floats, Ints, ratio
from reservecli.core.emergence.calendar import diagonal_effects
from reservecli.core.emergence.cells import Cells
from reservecli.core.emergence.diagnostics import ENOUGH_POINTS
from reservecli.core.emergence.kalman import ENOUGH_RATIOS, Filtered, kalman_filter, moving_average
from reservecli.core.emergence.regressions import lines
from reservecli.core.triangles.calendar import valuation_label
from reservecli.errors import listing


@dataclass(frozen=True)
class Terms:
    """Of the ages with enough points and some movement, how many there are and how many have each term."""

    ages: int
    slopes: int
    constants: int


def check_terms(cells: Cells, power: float, threshold: float, outcome: Outcome) -> Terms:
    found = lines(cells, power)
    columns: dict[str, Any] = {"previous_age": np.roll(cells.ages, 1), "age": cells.ages, "observations": found.points}
    counted, counts = (found.points >= ENOUGH_POINTS) & found.moving & ~np.isnan(found.slope), []
    for term, estimate, se in (("slope", found.slope, found.slope_se), ("constant", found.constant, found.constant_se)):
        columns |= {term: estimate, f"{term}_se": se, f"{term}_t": ratio(estimate, se)}
        counts.append(int((counted & (estimate != 0) & (np.abs(estimate) >= threshold * se)).sum()))
    outcome.add(tables.SIGNIFICANCE, **{name: values[found.points >= 2] for name, values in columns.items()})
    return Terms(int(counted.sum()), *counts)


def named_diagonals(cells: Cells, settings: EmergenceSettings, outcome: Outcome) -> Ints:
    found = [diagonals_in(cells, text) for text in settings.diagonals]
    if absent := [text for text, moments in zip(settings.diagonals, found, strict=True) if not len(moments)]:
        outcome.warn(f"diagonals names {listing(absent)}, in which nothing is valued beyond the first age.")
    return np.unique(np.concatenate([np.zeros(0, dtype=np.int64), *found]))


@dataclass(frozen=True)
class Calendar:
    tested: int
    significant: list[str]


def check_diagonals(cells: Cells, power: float, named: Ints, threshold: float, outcome: Outcome) -> Calendar:
    effects = diagonal_effects(cells, power, named, threshold)
    if effects is None:
        return Calendar(0, [])
    if len(named) and np.isnan(effects.effect).any():
        outcome.warn("The named diagonals cannot be told apart from the factors. Name fewer, or longer ones.")
    outcome.add(
        tables.DIAGONALS,
        valuation=[valuation_label(moment) for moment in effects.moments.tolist()],
        observations=effects.observations,
        effect=effects.effect,
        effect_se=effects.effect_se,
        effect_t=ratio(effects.effect, effects.effect_se),
        weighted_t=effects.weighted_t,
        significant=effects.significant,
    )
    significant = effects.moments[effects.significant].tolist()
    return Calendar(effects.tested, [valuation_label(moment) for moment in significant])


@dataclass(frozen=True)
class Track:
    """One age's link ratios, by the rows of the triangle."""

    column: int
    rows: Ints
    ratios: Floats
    filtered: Filtered


def follow_link_ratios(cells: Cells, settings: EmergenceSettings, outcome: Outcome) -> list[Track]:
    kalman, origins, tracks = settings.kalman, np.array(cells.triangle.origins, dtype=object), []
    labels = [str(origin) for origin in origins]
    if absent := [origin for origin in kalman.breaks if origin not in labels]:
        outcome.warn(f"kalman.breaks names {listing(absent)}, which is no origin here.")
    era = np.cumsum([label in kalman.breaks for label in labels])
    for column in range(1, len(cells.ages)):
        if not (used := cells.scored[:, column] & (cells.previous[:, column] > 0)).any():
            continue
        start, end, rows = cells.previous[used, column], cells.cumulative[used, column], cells.rows[used]
        filtered = kalman_filter(start, end, kalman.variance_power, kalman.ratio, np.diff(era[rows], prepend=0) > 0)
        tracks.append(track := Track(column, rows, end / start, filtered))
        step = {"previous_age": cells.ages[column - 1], "age": cells.ages[column]}
        series = {"filtered": filtered.factors, "moving_average": moving_average(track.ratios)}
        outcome.add(tables.KALMAN, **step, origin=origins[rows], link_ratio=track.ratios, **series)
        found = {"ratio": filtered.ratio, "likelihood_ratio": filtered.likelihood_ratio}
        outcome.add(tables.STABILITY, **step, observations=len(rows), **found, last_factor=filtered.factors[-1])
    return tracks


def filtered_slopes(cells: Cells, settings: EmergenceSettings, tracks: list[Track]) -> Floats | None:
    """None when the filter had nothing to go on, and would only repeat the chain ladder."""
    if not settings.kalman.changed("ratio", "breaks") and all(len(track.rows) < ENOUGH_RATIOS for track in tracks):
        return None
    slopes = np.full(len(cells.ages), np.nan)
    for track in tracks:
        slopes[track.column] = track.filtered.factors[-1] - 1
    return slopes

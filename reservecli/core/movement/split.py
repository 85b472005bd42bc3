"""Splits the change in ultimate and reserve between two valuations by its cause.

The old assumptions are applied in turn to the old data, to that history as it now reads, and to the new data. The two
steps are `restated` and `experience`. What is left to reach the new ultimate is `assumptions`.
"""

from dataclasses import dataclass, replace

import numpy as np

from reservecli.core.arrays import Bools, Floats, Ints, ratio
from reservecli.core.development.pattern import Pattern
from reservecli.core.movement.assumptions import KINDS, split_assumptions
from reservecli.core.movement.component import Component
from reservecli.core.movement.history import NOISE, History, follow, spread
from reservecli.core.movement.position import Position
from reservecli.core.triangles.triangle import Triangle
from reservecli.errors import SegmentError


@dataclass(frozen=True, eq=False)
class Movement:
    """By the origins of both valuations together. An origin that is missing from either has zeros for it."""

    starts: Ints
    in_old: Bools
    in_new: Bools
    figures: dict[str, Floats]
    """The latest amounts and their emergence, by the names of their columns."""
    ultimate: dict[str, Floats]
    """From `old` through each cause to `new`. All before `new` add up to it."""
    reserve: dict[str, Floats]
    assumptions: dict[str, Floats]
    """That cause by its kinds."""
    current: Bools
    """The origins of the accident year that holds the new valuation date."""
    interpolated: Bools
    """The origins whose expected emergence rests on a share that the old pattern did not know."""


def split(old: Position | None, new: Position | None) -> Movement:
    """Either side may be None, for a segment that is new or has gone."""
    starts = np.unique(np.concatenate([side.triangle.starts for side in (old, new) if side]))
    in_old, old_latest, old_ultimate = _on(starts, old)
    in_new, latest, ultimate = _on(starts, new)
    both = in_old & in_new
    names = ["restated", "newly_earned", "experience", "restatement", "expected", "actual"]
    steps = dict.fromkeys(names, np.zeros(len(starts)))
    if old and new:
        old = old.with_patterns_for(new.triangle)
        with np.errstate(all="ignore"):
            rolled = _roll_forward(old, new)
        steps = {name: np.where(both, spread(old.triangle.starts, v, starts), 0.0) for name, v in rolled.items()}
        if not all(np.isfinite(values).all() for values in steps.values()):
            raise SegmentError("The old assumptions give no figure on the new data, so the change cannot be split.")
    restated, earned_since, experience = map(steps.pop, names[:3])
    floor = NOISE * np.abs([old_latest, old_ultimate, latest, ultimate]).max(axis=0)

    def clean(amounts: Floats) -> Floats:
        """A gate of zero on a cause must not be tripped by rounding."""
        return np.where(np.abs(amounts) <= floor, 0.0, amounts)

    def comings_and_goings(before: Floats, after: Floats) -> dict[str, Floats]:
        come, gone, none = np.where(in_old, earned_since, after), np.where(in_new, 0.0, -before), np.zeros(len(starts))
        causes = ["new_origins", "dropped_origins", "new_segments", "dropped_segments"]
        return dict(zip(causes, [come, gone, none, none] if old and new else [none, none, come, gone], strict=True))

    assumptions = clean(np.where(both, ultimate - old_ultimate - restated - earned_since - experience, 0.0))
    kinds = dict.fromkeys(KINDS, np.zeros(len(starts)))
    interpolated = np.zeros(len(starts), dtype=bool)
    if old and new:
        later = new.triangle.starts
        with np.errstate(all="ignore"):
            effects = split_assumptions(_carried(old, new), old, new, spread(starts, assumptions, later))
        kinds = {kind: clean(np.where(both, spread(later, v, starts), 0.0)) for kind, v in effects.items()}
        interpolated = both & ~old.pattern.knows(spread(later, new.triangle.latest_age, starts, np.inf))
    surprise = steps["actual"] - steps["expected"]
    return Movement(
        starts,
        in_old,
        in_new,
        {"old_latest": old_latest, "latest": latest, **steps, "actual_less_expected": clean(surprise)},
        {
            "old": old_ultimate,
            "restated": clean(restated),
            "experience": clean(experience),
            "assumptions": assumptions,
            **comings_and_goings(old_ultimate, ultimate),
            "new": ultimate,
        },
        {
            "old": old_ultimate - old_latest,
            "restated": clean(restated - steps["restatement"]),
            "runoff": -steps["expected"],
            "experience": clean(experience - surprise),
            "assumptions": assumptions,
            **comings_and_goings(old_ultimate - old_latest, ultimate - latest),
            "new": ultimate - latest,
        },
        kinds,
        starts >= _year_start(new.triangle) if new else np.zeros(len(starts), dtype=bool),
        interpolated,
    )


def newly_earned(old: Position, later: Triangle) -> Floats:
    """By the old origins: the cost of the accidents between the two valuations, on the old assumptions."""
    with np.errstate(all="ignore"):
        return _roll_forward(old, Position(later, later.latest, old.pattern))["newly_earned"]


def volume_and_rate(old: Floats, new: Floats) -> tuple[Floats, Floats]:
    """Of figures that are each a rate on the first: the old rate times the first's change, and the rest."""
    volume = ratio(old, old[0], 0.0) * (new[0] - old[0]) if old[0] else new - old
    rate = new - old - volume
    return volume, np.where(np.abs(rate) <= NOISE * np.abs(old), 0.0, rate)


def _year_start(triangle: Triangle) -> int:
    """When the accident year that holds the valuation date began. Origins shorter than a year go by calendar years."""
    first_month = int(triangle.starts[0]) if triangle.origin_months == 12 else 0
    last_month = triangle.valuation - 1
    return last_month - (last_month - first_month) % 12


def _on(starts: Ints, side: Position | None) -> tuple[Bools, Floats, Floats]:
    if side is None:
        return np.zeros(len(starts), dtype=bool), np.zeros(len(starts)), np.zeros(len(starts))
    own = side.triangle.starts
    return np.isin(starts, own), spread(own, side.triangle.latest, starts, 0.0), spread(own, side.ultimate, starts, 0.0)


def _roll_forward(old: Position, new: Position) -> dict[str, Floats]:
    """By the old origins."""
    starts = old.triangle.starts
    main = follow(old.triangle, new.triangle, starts)
    incurred = follow(old.incurred, new.incurred, starts) if old.incurred else main
    was_earned = old.earned(old.triangle.valuation)
    earned = old.earned(max(old.triangle.valuation, new.triangle.valuation))
    share = _share_due(old.pattern, main, earned)

    # What the components give as they were, after restatement, with the accidents earned since, and on the new data.
    explained, weight = np.zeros((4, len(starts))), np.zeros(len(starts))
    timed_reserve, timed_emergence = np.zeros((2, len(starts)))
    for part, now in zip(old.components, _carried(old, new), strict=True):
        history = incurred if part.incurred else main
        before = part.ultimate(history.old, history.old_age, was_earned)
        extended = now.ultimate(history.restated, history.restated_age, earned)
        # The exposure of an origin that was still being earned has grown, and is not restated.
        restated = np.where(was_earned < 1, part.ultimate(history.restated, history.restated_age, was_earned), extended)
        after = now.ultimate(history.new, history.new_age, earned)
        explained += part.weighted(np.array([before, restated, extended, after]))
        weight += part.weight
        if not part.incurred and (part.prior is None or part.iterations):
            # Exact even where the pattern overshoots and falls back, which leaves no sound share of the reserve.
            first, last = (part.pattern.at(ages) / earned for ages in (main.restated_age, main.new_age))
            timed_emergence += part.weighted(now.size(main.restated, first) * (last - first))
            timed_reserve += part.weighted(extended - main.restated)
    explained += (1 - weight) * np.array([main.old, main.restated, main.restated, main.new])
    unexplained = old.ultimate - explained[0]
    opening = explained[2] + unexplained
    steps = {
        "restated": explained[1] - explained[0],
        "newly_earned": explained[2] - explained[1],
        "experience": explained[3] - explained[2] - unexplained * share,
        "restatement": main.restated - main.old,
        "expected": timed_emergence + (opening - main.restated - timed_reserve) * share,
        "actual": main.new - main.restated,
    }
    if (was_earned < 1).any():
        # The old estimate knew nothing of the exposure since, so it expects accidents to go on at the same rate.
        reserve = explained[1] + unexplained - main.restated
        before, after = old.pattern.at(main.restated_age), old.pattern.at(main.new_age)
        at_the_same_rate = ratio(reserve * (after - before), was_earned - before)
        usable = (was_earned < 1) & (before < was_earned)
        steps["expected"] = np.where(usable, at_the_same_rate, steps["expected"])
    patterns = [part.pattern for part in sorted(old.components, key=lambda p: -np.mean(p.weight)) if part.incurred]
    if old.incurred and new.incurred and patterns and np.isfinite(incurred.old).all():
        steps["expected_incurred"] = (opening - incurred.restated) * _share_due(patterns[0], incurred, earned)
        steps["actual_incurred"] = incurred.new - incurred.restated
    return steps


def _carried(old: Position, new: Position) -> list[Component]:
    """The old components, with each prior grown to the exposure, or the time, that has been earned since."""
    longer = old.earned(max(old.triangle.valuation, new.triangle.valuation)) / old.earned(old.triangle.valuation)
    growth = _exposure_growth(old.triangle, new.triangle, longer)
    return [
        part if part.prior is None else replace(part, prior=part.prior * (growth if part.on_exposure else longer))
        for part in old.components
    ]


def _share_due(pattern: Pattern, history: History, earned: Floats) -> Floats:
    """How much of a reserve falls due between the valuations: all of it, if the pattern has already run out."""
    before, after = pattern.at(history.restated_age), pattern.at(history.new_age)
    share = np.clip(ratio(after - before, earned - before, 1.0), 0, 1)
    return np.where(history.new_age > history.restated_age, share, 0.0)


def _exposure_growth(old: Triangle, new: Triangle, otherwise: Floats) -> Floats:
    if old.exposure is None or new.exposure is None:
        return otherwise
    growth = ratio(spread(new.starts, new.exposure, old.starts), old.exposure)
    return np.where(np.isfinite(growth), growth, otherwise)

"""What a segment keeps from the prior valuation: `hold`, the `prior` average, and overrides that have stayed."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from reservecli.analyses.common.patterns import INTERPOLATED
from reservecli.analyses.prior import PriorAnalysis, Row
from reservecli.analyses.ultimates.assumptions import PATTERNED
from reservecli.analyses.ultimates.settings import INCURRED_TO_DATE, UltimatesSettings
from reservecli.core.arrays import Floats
from reservecli.core.development.pattern import Pattern
from reservecli.core.movement.history import spread
from reservecli.core.movement.position import Position
from reservecli.core.movement.split import newly_earned
from reservecli.core.triangles.calendar import valuation_label
from reservecli.core.triangles.triangle import Triangle
from reservecli.core.ultimates.projection import with_tail
from reservecli.errors import listing
from reservecli.results import Key

_CAPE_COD = ("paid_cape_cod", "incurred_cape_cod")


@dataclass
class Held:
    """Arrays are by today's origins, with NaN for one that takes the config's assumption."""

    patterns: dict[str, Pattern] = field(default_factory=dict)
    prior_patterns: dict[str, Pattern] = field(default_factory=dict)
    """The prior's, whether or not they are held."""
    loss_ratios: dict[str, Floats] = field(default_factory=dict)
    """By method: the expected loss ratio, and each Cape Cod's."""
    weights: dict[str, Floats] = field(default_factory=dict)
    ultimate: Floats | None = None
    warnings: list[str] = field(default_factory=list)


def prior_patterns(prior: PriorAnalysis, key: Key) -> dict[str, Pattern]:
    """By triangle. The stored estimate has the timing of the tails too, but only of the patterns that it rests on."""
    position = prior.positions.get(key)
    if position is None:
        return {}
    patterns = {}
    for name in PATTERNED:
        rows = [row for row in prior.rows("patterns").get(key, ()) if row["triangle"] == name and row["developed"]]
        if rows:
            patterns[name] = _stored_pattern(rows, position.triangle.origin_months)
    in_estimate = [position.pattern, *(part.pattern for part in position.components)]
    for name, listed in patterns.items():
        body = listed.ages <= listed.tail_age
        for exact in in_estimate:
            if np.allclose(exact.at(listed.ages[body]), listed.developed[body], rtol=1e-12, atol=0):
                patterns[name] = replace(exact, tail_age=listed.tail_age)
                break
    return patterns


def _stored_pattern(rows: Sequence[Row], origin_months: int) -> Pattern:
    ages = np.array([int(row["age"]) for row in rows])
    developed = np.array([float(row["developed"]) for row in rows])
    assumed = tuple(int(row["age"]) for row in rows if row["source"] == INTERPOLATED)
    return with_tail(Pattern(ages, developed, origin_months, assumed=assumed))


def hold(prior: PriorAnalysis, key: Key, settings: UltimatesSettings, paid: Triangle) -> Held:
    held = Held()
    position = prior.positions.get(key)
    if position is None:
        if settings.hold:
            held.warnings.append("The prior has no estimate for this segment, so nothing is held.")
        return held
    held.prior_patterns = prior_patterns(prior, key)
    if "patterns" in settings.hold:
        held.patterns = held.prior_patterns
    if not position.has_periods_of(paid):
        if by_origin := [name for name in settings.hold if name != "patterns"]:
            held.warnings.append(f"The prior has other origin periods, so its {listing(by_origin)} are not held.")
        return held
    indications = prior.rows("indications").get(key, ())
    if "loss_ratios" in settings.hold:
        for method in ("expected_loss_ratio", *_CAPE_COD):
            held.loss_ratios[method] = _by_origin(indications, method, "expected_loss_ratio", paid)
    if "weights" in settings.hold:
        held.weights = _weights(indications, paid)
    if "ultimates" in settings.hold:
        held.ultimate = _ultimate(position, paid)
    held.warnings += _old_overrides(prior, key, settings)
    return held


def _by_origin(rows: Sequence[Row], method: str, column: str, paid: Triangle) -> Floats:
    figures = {row["origin"]: float(row[column]) for row in rows if row["method"] == method and row.get(column)}
    return np.array([figures.get(str(origin), np.nan) for origin in paid.origins])


def _weights(indications: Sequence[Row], paid: Triangle) -> dict[str, Floats]:
    """An origin that was overridden had none, and one that no method could answer for has none worth keeping."""
    methods = dict.fromkeys(row["method"] for row in indications if float(row["weight"] or 0))
    methods.pop(INCURRED_TO_DATE, None)
    weights = {method: np.nan_to_num(_by_origin(indications, method, "weight", paid)) for method in methods}
    weighted = sum(weights.values(), np.zeros(len(paid.origins))) > 0
    return {method: np.where(weighted, shares, np.nan) for method, shares in weights.items()}


def _ultimate(position: Position, paid: Triangle) -> Floats:
    """An origin that was still being earned gains the accidents since, as the prior's assumptions value them."""
    return spread(position.triangle.starts, position.ultimate + newly_earned(position, paid), paid.starts)


def _old_overrides(prior: PriorAnalysis, key: Key, settings: UltimatesSettings) -> list[str]:
    if not settings.overrides:
        return []
    then = {row["origin"]: row for row in prior.rows("by_origin").get(key, ()) if row["selection"] == "override"}
    unchanged = []
    for override in settings.overrides:
        column = override.changed("ultimate", "reserve", "ibnr")[0]
        stored = then.get(override.origin, {}).get(column)
        if stored and np.isclose(float(stored), getattr(override, column)):
            unchanged.append(override.origin)
    if not unchanged:
        return []
    return [
        f"The override for origin {listing(unchanged)} was already there at {valuation_label(prior.valuation)}, and "
        "takes no account of what has happened since. Review it."
    ]

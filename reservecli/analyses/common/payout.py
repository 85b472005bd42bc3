"""A pattern that pays a reserve out, and so must reach 100%."""

from dataclasses import dataclass, replace

import numpy as np

from reservecli.analyses.common.checked import ROUNDING_OF_SHARES
from reservecli.analyses.common.patterns import PatternTable, read_points
from reservecli.analyses.common.settings import MOST_YEARS
from reservecli.core.development.pattern import Pattern
from reservecli.core.finance.payout import close_pattern, last_sound_age
from reservecli.errors import InputError, listing


@dataclass(frozen=True)
class GivenPattern:
    pattern: Pattern
    repaired_after: float = np.inf
    """Shares after this age come from a straight line, not from the table."""
    warnings: tuple[str, ...] = ()
    origin_months: int | None = None
    """The length of the origin periods that it describes, if the table says."""


def read_payout(rows: PatternTable, ultimate_year: int | None = None) -> GivenPattern:
    """With `ultimate_year`, a straight line takes the pattern from its first fall to 100% at the end of that year."""
    points = read_points(rows.table)
    points.rows.check(points.years <= MOST_YEARS, points.step, f"a pattern may last {MOST_YEARS} years or less.")
    points.require_first_year()
    given = _complete(Pattern(points.whole_ages, points.developed), rows.table.name, ultimate_year)
    return replace(given, origin_months=points.origin_months)


def _complete(pattern: Pattern, name: str, ultimate_year: int | None) -> GivenPattern:
    sound, warnings = last_sound_age(pattern), []
    reached = float(pattern.at(sound))
    if ultimate_year is not None:
        if reached > 1 + ROUNDING_OF_SHARES:
            raise InputError(f"{name} reaches {reached:.2%} by age {sound}, so no line rises to 100%. Correct it.")
        if 12 * ultimate_year > sound:
            return GivenPattern(close_pattern(pattern, 12 * ultimate_year), sound)
        if reached < 1 - ROUNDING_OF_SHARES:
            raise InputError(f"{name} has paid only {reached:.2%} by age {sound} months. Set a later ultimate_year.")
        warnings.append(f"ultimate_year has no effect: {name} reaches 100% by age {sound} without it.")
    total = float(pattern.developed[-1])
    if abs(total - 1) > ROUNDING_OF_SHARES + 1e-12:
        raise InputError(
            f"{name} pays {total:.2%} in all, not 100%. Give decimals that reach 1; a payout pattern that stops short "
            "can be closed with ultimate_year."
        )
    if (falling := np.diff(pattern.developed, prepend=0) < -1e-12).any():
        warnings.append(
            f"{name} has a negative share at age {listing(pattern.ages[falling])}. It is used as it stands; for a "
            "payout pattern, ultimate_year draws a straight line from the first fall instead."
        )
    return GivenPattern(Pattern(pattern.ages, pattern.developed / total), warnings=tuple(warnings))

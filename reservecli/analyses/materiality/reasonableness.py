"""Whether the carried reserve is reasonable."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from reservecli.analyses.materiality import tables
from reservecli.analyses.materiality.standards import warn_if_few
from reservecli.analyses.materiality.subject import Subject, chance
from reservecli.core.materiality.coefficient import Coefficient, exceeds
from reservecli.core.materiality.reasonableness import End, end_amount, midpoint_test, shape_measures, verdict
from reservecli.core.risk.distributions import Distribution, Sample

INCOMPLETE = "No verdict is given on the total, because it leaves out the segments that failed."
_DISCLOSED = 0.95
_OFTEN_NEGATIVE = 0.01
_WORDS = {
    "below": "is below the reasonable range",
    "prudent": "is reasonable and prudent",
    "conservative": "is reasonable and conservative",
    "within": "is reasonable",
    "above": "is above the reasonable range",
    None: "cannot be placed, because the table does not reach far enough",
}


def add_reasonableness(subject: Subject, distribution: Distribution) -> dict[str, Any]:
    """Returns the row of the `reasonableness` table."""
    settings, carried, money = subject.settings, subject.carried, subject.money
    lows: list[End] = [settings.low, *(audience.low for audience in settings.audiences)]
    highs: list[End] = [settings.high, *(audience.high for audience in settings.audiences)]
    (low, low_end), (high, high_end) = _strictest(distribution, lows, 1), _strictest(distribution, highs, -1)
    found = _verdict(subject, distribution, lows, highs)
    sufficiency, margin = float(distribution.cdf(carried)), carried - distribution.mean
    row: dict[str, Any] = {
        "carried": carried,
        "reserve": distribution.mean,
        "margin": margin,
        "low": low,
        "high": _finite(high),
        "reserve_95": float(distribution.quantile(_DISCLOSED)),
        "sufficiency": sufficiency,
        "ce": Coefficient(distribution).at(carried),
        "risk": subject.risk,
        "verdict": found,
        "reasonable": found and found not in ("below", "above"),
    }
    finding = (
        f"The {'total ' * subject.in_total}carried reserve of {money(carried)} {_WORDS[found]}. The range runs from "
        f"{_end(subject, low, low_end)} {'upward' if high_end == 'none' else 'to ' + _end(subject, high, high_end)}. "
        f"{_place(subject, margin)}"
    )
    if not np.isnan(sufficiency):
        meaning = "of being sufficient" if subject.risk == "total" else "of covering another estimate"
        finding += f", with a probability of {chance(sufficiency)} {meaning}"
    if not np.isnan(row["reserve_95"]):
        finding += f"; {_DISCLOSED:.0%} would take {money(row['reserve_95'])}"
    subject.say(finding + "." if subject.complete else INCOMPLETE)
    if subject.complete and settings.previous_sufficiency is not None and not np.isnan(sufficiency):
        change = sufficiency - settings.previous_sufficiency
        row |= {"sufficiency_change": change, "material_change": exceeds(abs(change), settings.sufficiency_change)}
        subject.say(
            f"That probability has moved {100 * change:+.1f} points since the previous valuation, which is "
            f"{'' if row['material_change'] else 'not '}a material change."
        )
    subject.add(tables.REASONABLENESS, **row)
    for audience in settings.audiences:
        subject.add(
            tables.AUDIENCES,
            audience=audience.name,
            low=end_amount(distribution, audience.low),
            high=_finite(end_amount(distribution, audience.high)),
            materiality=audience.materiality,
            verdict=_verdict(subject, distribution, [audience.low], [audience.high]),
        )
    _warn(subject, distribution, row, [*lows, *highs])
    for risk, one in subject.own.items():
        subject.add(tables.RISK_MEASURES, risk=risk, **shape_measures(one))
    return row


def _verdict(subject: Subject, distribution: Distribution, lows: list[End], highs: list[End]) -> str | None:
    if not subject.complete:
        return None
    return verdict(distribution, subject.carried, lows, highs, subject.settings.prudent, subject.rounding)


def _place(subject: Subject, margin: float) -> str:
    if abs(margin) <= subject.rounding:
        return "The reserve equals the mean"
    return f"The reserve is {subject.money(abs(margin))} {'below' if margin < 0 else 'above'} the mean"


def _finite(amount: float) -> float:
    return amount if np.isfinite(amount) else np.nan


def _strictest(distribution: Distribution, ends: Sequence[End], direction: int) -> tuple[float, End]:
    """The highest end, or with a direction of -1 the lowest. One that a table does not reach is beyond that table."""

    def rank(end: End) -> float:
        if isinstance(end, str) or not np.isnan(end_amount(distribution, end)):
            return direction * end_amount(distribution, end)
        return direction * (1e300 * end if end > distribution.cdf(distribution.mean) else -1e300 * (1 - end))

    end = max(ends, key=rank)
    return end_amount(distribution, end), end


def _end(subject: Subject, amount: float, end: End) -> str:
    name = f"the {end}" if isinstance(end, str) else f"the {100 * end:g}% level"
    return f"{name}, which is beyond the table" if np.isnan(amount) else f"{subject.money(amount)} ({name})"


def _warn(subject: Subject, distribution: Distribution, row: dict[str, Any], ends: Sequence[End]) -> None:
    warn = subject.outcome.warn
    if subject.risk == "parameter":
        warn(
            "Only parameter risk is given, so the range and the probabilities are of estimates, not of outcomes. "
            "Give cv for the probability that the reserve is sufficient."
        )
    if row["low"] > row["high"]:
        cause = "the audiences' ranges do not overlap" if subject.settings.audiences else "check `low` and `high`"
        warn(f"No reserve is reasonable, because the range's low end is above its high end: {cause}.")
    if np.isnan(row["sufficiency"] + row["ce"]):
        warn("The carried reserve or the mean is outside the table, so some figures are blank. Extend the table.")
    if (negative := float(distribution.cdf(np.nextafter(0, -1)))) > 0:
        say = warn if negative >= _OFTEN_NEGATIVE else subject.outcome.note
        say(f"The distribution has negative outcomes, with a probability of {negative:.2g}.")
    if isinstance(distribution, Sample):
        levels = [_DISCLOSED, *(end for end in ends if not isinstance(end, str))]
        warn_if_few(subject, distribution, min(min(level, 1 - level) for level in levels))


def add_midpoint_test(subject: Subject, points: Sequence[float]) -> dict[str, Any]:
    """With point estimates and no distribution, the least acceptable reserve is the midpoint of their range."""
    test = midpoint_test(points, subject.carried, subject.rounding)
    row = {"carried": subject.carried, **vars(test), "reasonable": test.verdict == "within"}
    subject.add(tables.REASONABLENESS, **row)
    subject.say(
        f"The carried reserve of {subject.money(subject.carried)} {_WORDS[test.verdict]}. The range runs from "
        f"{subject.money(test.low)}, the midpoint of {len(points)} estimates, to {subject.money(test.high)}, the "
        "highest of them."
    )
    subject.outcome.warn("There is no distribution, so the carried reserve is tested against point estimates alone.")
    return row

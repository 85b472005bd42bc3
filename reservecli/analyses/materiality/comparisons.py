"""Other estimates beside the carried reserve, and the six uses of the coefficient of estimation."""

from typing import Any

import numpy as np

from reservecli.analyses.materiality import tables
from reservecli.analyses.materiality.settings import Yardstick
from reservecli.analyses.materiality.subject import Subject
from reservecli.core.materiality.coefficient import Coefficient, exceeds
from reservecli.core.materiality.standards import Standards
from reservecli.core.risk.distributions import Distribution
from reservecli.errors import listing

_ASKED_FOR = ("ce", "tolerance_amount", "interval", "risk_margin", "old_methods_reserve")


def add_comparisons(subject: Subject, standard: Standards | None) -> None:
    """Each estimate is tested by the estimation standard, and by the coefficient of estimation."""
    carried, money, distribution = subject.carried, subject.money, subject.distribution
    if standard:
        low, high = carried + standard.lower, carried + standard.upper
        subject.add(tables.MATERIAL_DIFFERENCE, carried=carried, low=low, high=high)
        subject.say(f"Another estimate is materially different if it is below {money(low)} or above {money(high)}.")
    elif subject.estimates and carried:
        subject.outcome.note("There is no estimation standard: it needs parameter risk alone. Give parameter_cv.")
    for name, amount in subject.estimates.items():
        if np.isnan(amount):
            continue
        difference = amount - carried
        row: dict[str, Any] = {"name": name, "reserve": amount, "difference": difference}
        if standard:
            material = difference != 0 and not standard.lower <= difference <= standard.upper
            row |= {"standard": standard.lower if difference < 0 else standard.upper, "material": material}
        if distribution:
            ce = Coefficient(distribution)
            points = ce.at(amount) - ce.at(carried)
            threshold = _threshold(subject, ce, subject.settings.ce.materiality)
            row |= {"probability": float(distribution.cdf(amount)), "ce": ce.at(amount), "ce_difference": points}
            row |= {"ce_threshold": threshold, "ce_material": exceeds(abs(points), threshold)}
        subject.add(tables.COMPARISONS, **row)
        subject.say(
            f"At {money(amount)}, {name} is {money(abs(difference))} {'below' if difference < 0 else 'above'} the "
            f"carried reserve{_judgement(row.get('material'), row.get('ce_material'))}."
        )


def _judgement(by_standard: bool | None, by_coefficient: bool | None) -> str:
    tests = {"the estimation standard": by_standard, "the coefficient of estimation": by_coefficient}
    material, immaterial = ([name for name, found in tests.items() if found is side] for side in (True, False))
    if material and immaterial:
        return f": materially different by {material[0]}, but not by {immaterial[0]}"
    if material:
        return f": materially different by {' and '.join(material)}"
    return f": not materially different by {' or '.join(immaterial)}" if immaterial else ""


def _threshold(subject: Subject, ce: Coefficient, yardstick: Yardstick) -> float:
    units = {"sd": ce.distribution.sd, "surplus": subject.settings.surplus, "headroom": subject.headroom, "amount": 1}
    ((name, size),) = ((name, size) for name, size in yardstick if size is not None)
    return np.nan if (unit := units[name]) is None else ce.threshold(size * unit)


def warn_of_unused(subject: Subject) -> None:
    names = subject.settings.changed(*_ASKED_FOR, "low", "high", "prudent", "previous_sufficiency")
    if names:
        subject.outcome.warn(f"{listing(names)} has no effect without a distribution that has a mean of its own.")


def add_coefficient(subject: Subject, distribution: Distribution) -> None:
    """Every use measures the points between two amounts, so they share one table."""
    settings, uses, carried, money = subject.settings, subject.settings.ce, subject.carried, subject.money
    ce, unanswered = Coefficient(distribution), []

    def add(use: str, low: float, high: float, threshold: float = np.nan, material: bool | None = None) -> None:
        below, above = (np.nan if np.isnan(end) else float(distribution.cdf(end)) for end in (low, high))
        if np.isnan(below + above):
            unanswered.append(use)
        subject.add(
            tables.COEFFICIENT,
            use=use,
            low=low,
            high=high,
            width=high - low,
            low_probability=below,
            high_probability=above,
            probability=above - below,
            low_ce=ce.at(low),
            high_ce=ce.at(high),
            ce_difference=ce.at(high) - ce.at(low),
            ce_threshold=threshold,
            material=material,
        )

    def test(use: str, low: float, high: float, yardstick: Yardstick) -> bool | None:
        threshold = _threshold(subject, ce, yardstick)
        material = exceeds(ce.at(high) - ce.at(low), threshold)
        add(use, low, high, threshold, material)
        return material

    low, high = distribution.mean + np.array([-1, 1]) * uses.best_estimate_sd * distribution.sd
    outside = exceeds(float(np.maximum(ce.at(low) - ce.at(carried), ce.at(carried) - ce.at(high))), 0)
    add("best_estimate", low, high, material=outside)
    if outside:
        subject.say(
            f"As a best estimate the carried reserve needs a justification: its coefficient of estimation is "
            f"{ce.at(carried):.1f}, outside {ce.at(low):.1f} to {ce.at(high):.1f}."
        )
    tolerance = settings.tolerance_amount or uses.tolerance * carried
    add("tolerance", carried - tolerance, carried + tolerance)
    if uses.points:
        tolerance = ce.tolerance(carried, uses.points)
        add("points", carried - tolerance, carried + tolerance)
    if settings.interval:
        add("interval", settings.interval[0], settings.interval[1])
    if uses.interval:
        add("ce_interval", ce.amount(uses.interval[0]), ce.amount(uses.interval[1]))
    threshold = _threshold(subject, ce, uses.risk_margin)
    add("margin_needed", carried, ce.amount(ce.at(carried) + threshold), threshold)
    if margin := settings.risk_margin:
        if (material := test("risk_margin", carried, carried + margin, uses.risk_margin)) is not None:
            subject.say(f"A risk margin of {money(margin)} is {'' if material else 'not '}material.")
        if ce.at(carried + margin) <= 100:
            subject.outcome.warn("The risk margin only closes a gap to the mean: it provides for no risk.")
    if (old := settings.old_methods_reserve) and (
        material := test("strengthening", old, carried, uses.strengthening)
    ) is not None:
        subject.say(f"The move from {money(old)} on the old methods is {'' if material else 'not '}a strengthening.")
    if unanswered:
        subject.outcome.note(
            f"The coefficient table has no answer for {listing(unanswered)}: the distribution does not reach that far."
        )

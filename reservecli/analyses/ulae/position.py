"""One segment's calendar-year history and closing balances, reconciled from whatever was given. NaN is unknown."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from reservecli.analyses.base import Outcome
from reservecli.analyses.handover import convert_pattern
from reservecli.analyses.ulae.inputs import Inputs
from reservecli.analyses.ulae.losses import MEASURES, Losses
from reservecli.analyses.ulae.older_origins import Allowance, allow_for_older_origins
from reservecli.analyses.ulae.settings import UlaeSettings
from reservecli.analyses.ulae.years import Years
from reservecli.core.arrays import Floats, Ints, exceeds
from reservecli.core.development.pattern import Pattern
from reservecli.core.triangles.calendar import origin_label
from reservecli.core.ulae.balances import first_known, loss_balances, ultimate_on_reported
from reservecli.core.ulae.calendar import expected_movement, movement, ultimate_of_year
from reservecli.core.ulae.older_origins import covered_share
from reservecli.errors import SegmentError

_ROUNDING = 1e-3


@dataclass(frozen=True)
class Position:
    history: Years
    ultimate: float
    case_reserve: float
    ibnr: float
    unpaid: float
    pure_ibnr: float
    unreported: float
    """Pure IBNR as the generalized method has it: from the history of reported claims, where that is complete."""
    ultimate_on_open: float
    paid_ulae_to_date: float
    allowance: Allowance


def reconcile(settings: UlaeSettings, inputs: Inputs, outcome: Outcome) -> Position:
    losses = inputs.losses
    history = _history(inputs, outcome)
    allowance = allow_for_older_origins(settings, history, _covered(inputs, history.ends), outcome)
    ultimate, paid, reported = (
        np.sum([[one.ultimate.sum(), one.paid, one.reported] for one in losses], axis=0) if losses else [np.nan] * 3
    )
    if np.isnan(paid) and settings.case_reserve is None and losses:
        paid = _paid_from_history(history, losses[0], reported, outcome)
    balances = loss_balances(ultimate, paid, reported, settings.case_reserve, settings.ibnr)
    unpaid = balances.unpaid

    in_history = history["paid_loss"].sum()
    complete = _agree(in_history, ultimate - unpaid)
    if not complete and "paid_loss" in inputs.calendar.columns and not np.isnan(in_history + ultimate - unpaid):
        outcome.warn(
            f"Calendar-year paid losses add up to {in_history:,.0f}, but ultimate less unpaid losses is "
            f"{ultimate - unpaid:,.0f}. The history is not that of these origins from their start, so reserves rest on "
            "the balances alone."
        )
    history = _with_reported_claims(history, complete)

    # In an older book, some of the history belongs to origins whose losses are not in `ultimate`.
    is_all_ours = complete and not allowance.is_older

    def remaining(column: str) -> float:
        return float(ultimate - history[column].sum()) if is_all_ours else np.nan

    stated = first_known(
        settings.pure_ibnr, _share_of_latest(settings, losses, outcome), _closing_pure_ibnr(history, losses)
    )
    unreported = first_known(remaining("ultimate_on_reported"), stated)
    pure = first_known(stated, unreported)
    if settings.weights and not np.isnan(stated) and not _agree(stated, unreported):
        outcome.note(
            f"The generalized method takes pure IBNR of {unreported:,.0f} from ultimate_on_reported; the others take "
            f"the {stated:,.0f} that is given."
        )
    on_open = first_known(settings.ultimate_on_open, remaining("ultimate_on_closed") - unreported)
    position = Position(
        history=history,
        ultimate=float(ultimate),
        case_reserve=balances.case_reserve,
        ibnr=balances.ibnr,
        unpaid=unpaid,
        pure_ibnr=pure,
        unreported=unreported,
        ultimate_on_open=on_open,
        paid_ulae_to_date=first_known(settings.paid_ulae_to_date, history["paid_ulae"].sum() if is_all_ours else None),
        allowance=allowance,
    )
    _warn(position, outcome)
    return position


def _agree(first: float, second: float) -> bool:
    return bool(abs(first - second) <= _ROUNDING * abs(second))


def _history(inputs: Inputs, outcome: Outcome) -> Years:
    """The calendar table, with what it lacks worked out from the origins."""
    calendar, losses = inputs.calendar, inputs.losses
    outcome.warn(*calendar.warnings, *(inputs.counts.warnings if inputs.counts else ()))
    if not losses:
        return calendar
    triangles = [one.triangles["paid"] for one in losses if one.triangles]
    if triangles:
        calendar = _up_to(calendar, min(triangle.valuation for triangle in triangles), outcome)
    ends, first = calendar.ends, min(one.starts.min() for one in losses)
    derived = {"origin_ultimate": np.sum([_ultimates(one, ends) for one in losses], axis=0)}
    for measure in MEASURES:
        if all(measure in one.triangles for one in losses):
            derived[f"{measure}_loss"] = np.sum([movement(one.triangles[measure], ends) for one in losses], axis=0)
        patterns = [(one, _pattern(one, inputs.patterns.get(measure), measure, outcome)) for one in losses]
        expected = [_expected(one, pattern, ends, measure, outcome) for one, pattern in patterns if pattern]
        if len(expected) == len(losses):
            derived[f"expected_{measure}"] = np.sum(expected, axis=0)
    derived = {name: np.where(ends > first, values, np.nan) for name, values in derived.items()}
    if triangles and "paid_loss" not in calendar.columns and np.isnan(derived["paid_loss"]).all():
        raise SegmentError(
            "The triangles give paid losses for none of the years of paid ULAE. If they are not valued at year "
            "ends, give each `year` as the valuation date on which it ends."
        )
    return Years(ends, {**derived, **calendar.columns})


def _covered(inputs: Inputs, ends: Ints) -> dict[str, Floats]:
    """For each column of the history that comes from triangles, the share of a level book that they hold."""
    losses = inputs.losses
    if not losses or not all(one.triangles for one in losses):
        return {}
    first_start = min(int(one.starts.min()) for one in losses)
    sizes = np.array([abs(one.ultimate.sum()) for one in losses])
    covered = {}
    for measure in MEASURES:
        if sizes.any() and all(measure in one.patterns for one in losses):
            shares = [covered_share(one.patterns[measure], first_start, ends) for one in losses]
            covered[f"expected_{measure}"] = sizes @ np.array(shares) / sizes.sum()
            if f"{measure}_loss" not in inputs.calendar.columns:
                covered[f"{measure}_loss"] = covered[f"expected_{measure}"]
    return covered


def _pattern(losses: Losses, given: Pattern | None, measure: str, outcome: Outcome) -> Pattern | None:
    if given is None:
        return losses.patterns.get(measure)
    if not losses.triangles:
        return replace(given, origin_months=given.origin_months or 12)
    pattern, warnings = convert_pattern(given, given.origin_months or None, losses.triangles["paid"], "patterns")
    outcome.warn(*warnings)
    return pattern


def _up_to(calendar: Years, valuation: int, outcome: Outcome) -> Years:
    if (later := calendar.ends > valuation).all():
        raise SegmentError(
            "Every year of paid ULAE ends after the valuation date of the triangles. Give earlier years."
        )
    if later.any():
        outcome.note(f"Paid ULAE for {calendar.name(later)} is left out: it runs past the valuation date.")
    return Years(calendar.ends[~later], {name: values[~later] for name, values in calendar.columns.items()})


def _ultimates(losses: Losses, ends: Ints) -> Floats:
    """A year without an origin had no business if a triangle says so. In a table it is more likely a missing row."""
    listed = ultimate_of_year(losses.starts, losses.months, np.ones(len(losses.starts)), ends) > 0
    ultimates = ultimate_of_year(losses.starts, losses.months, losses.whole_ultimate, ends)
    return np.where(listed | bool(losses.triangles), ultimates, np.nan)


def _expected(losses: Losses, pattern: Pattern, ends: Ints, measure: str, outcome: Outcome) -> Floats:
    if pattern.developed[-1] < 1 - _ROUNDING and ends[-1] - losses.starts.min() > pattern.ages[-1]:
        outcome.warn(
            f"The {measure} pattern stops at {pattern.developed[-1]:.1%} by age {pattern.ages[-1]}, so Mango-Allen "
            "expects nothing from older origins and its ratios are too high. Lengthen the pattern."
        )
    return expected_movement(pattern, losses.starts, losses.whole_ultimate, ends)


def _paid_from_history(history: Years, losses: Losses, reported: float, outcome: Outcome) -> float:
    """Paid to date is the sum of the calendar years only if they and the origins begin together."""
    spans = history.unbroken and history.ends[0] - 12 == losses.starts.min() and history.ends[-1] > losses.starts.max()
    paid, in_history = float(history["paid_loss"].sum()), float(history["reported_loss"].sum())
    if not spans or np.isnan(paid) or not (np.isnan(in_history + reported) or _agree(in_history, reported)):
        return np.nan
    if np.isnan(in_history + reported):
        outcome.warn(
            f"Paid losses to date are taken as the sum of the calendar years, {paid:,.0f}. That is too high if the "
            f"book is older than {origin_label(int(losses.starts.min()), 12)}; give case_reserve to be sure."
        )
    return paid


def _with_reported_claims(history: Years, complete: bool) -> Years:
    """The ultimate cost of the claims reported in a year is that of its accidents, less the growth in pure IBNR."""
    if "ultimate_on_reported" in history.columns or "pure_ibnr" not in history.columns:
        return history
    opening = history.at("pure_ibnr", history.ends - 12)
    opening[0] = 0.0 if complete else np.nan
    on_reported = ultimate_on_reported(history["origin_ultimate"], opening, history["pure_ibnr"])
    return Years(history.ends, {**history.columns, "ultimate_on_reported": on_reported})


def _closing_pure_ibnr(history: Years, losses: Sequence[Losses]) -> float:
    """The last year's is no balance if the history stops short of the valuation."""
    earliest = [one.triangles["paid"].valuation if one.triangles else one.starts.max() + 1 for one in losses]
    return float(history["pure_ibnr"][-1]) if history.ends[-1] >= max(earliest, default=0) else np.nan


def _share_of_latest(settings: UlaeSettings, losses: Sequence[Losses], outcome: Outcome) -> float:
    if settings.pure_ibnr_share_of_latest is None:
        return np.nan
    if not losses:
        outcome.warn("pure_ibnr_share_of_latest has no effect without ultimates. Give accident or `from`.")
        return np.nan
    end = max(int(one.starts.max()) + one.months for one in losses)
    end = min([end, *(one.triangles["paid"].valuation for one in losses if one.triangles)])
    latest = [ultimate_of_year(one.starts, one.months, one.whole_ultimate, np.array([end])) for one in losses]
    return settings.pure_ibnr_share_of_latest * float(np.sum(latest))


def _warn(position: Position, outcome: Outcome) -> None:
    history = position.history
    if (negative := history["paid_ulae"] < 0).any():
        outcome.warn(f"Paid ULAE is negative in {history.name(negative)}. It is used as it stands.")
    amounts = {
        "IBNR": position.ibnr,
        "The case reserve": position.case_reserve,
        "Ultimate less the ultimate cost of reported claims": position.unreported,
        "The ultimate cost of reported less that of closed claims": position.ultimate_on_open,
    }
    for name, amount in amounts.items():
        if amount < -1e-9 * first_known(abs(position.ultimate), 0):
            outcome.warn(f"{name} is negative, at {amount:,.0f}. It is used as it stands, and lowers the reserve.")
    if exceeds(position.pure_ibnr, max(position.ibnr, 0)):
        outcome.warn(
            f"Pure IBNR of {position.pure_ibnr:,.0f} exceeds all IBNR, {position.ibnr:,.0f}. That holds only if case "
            "reserves are redundant."
        )

"""When the figures of `fit-ldf` may mislead."""

import numpy as np

from reservecli.analyses.base import Outcome
from reservecli.analyses.fit_ldf.tables import shape_names
from reservecli.core.clark.fit import ClarkFit
from reservecli.core.clark.projection import Projection
from reservecli.errors import SegmentError, listing

_HOPELESS = 10
"""A parameter error this many times the reserve, and the amounts to date, means that the fit says nothing."""
_CLEAR_TREND = 2.58
"""Two-sided 1%."""
_LOOSE = 0.5
"""A standard error of this share of omega or theta leaves a 95% range whose ends are seven times apart."""
_CLOSE_DEVIANCE = 6.0
"""Two curves whose scaled deviances are closer than this cannot be told apart at 5%."""
_LARGE_TAIL = 0.25
_LARGE_CHOSEN_TAIL = 0.5
"""Of the reserve, under Clark's own model once the user has chosen where development stops."""
_LARGE_FALL = 0.02


def refuse_if_hopeless(fit: ClarkFit, reserve: Projection) -> None:
    total = float(reserve.mean[-1])
    if reserve.parameter_se[-1] > _HOPELESS * max(total, np.abs(fit.triangle.latest).sum()):
        raise SegmentError(
            f"The data does not pin the curve down: the reserve would be {total:,.0f} with a standard error of "
            f"{reserve.total_se[-1]:,.0f}. Set truncate_age, or combine this segment with others."
        )


def warn_if_poorly_identified(outcome: Outcome, fit: ClarkFit) -> None:
    model, doubts = fit.model, []
    if model.mixture:
        outcome.warn("The curves in mixture are taken as exact, so the errors leave out any doubt about them.")
        return
    errors = np.sqrt(fit.covariance.diagonal()[len(fit.levels) :]).tolist()
    for name, estimate, se in zip(shape_names(fit), fit.shape.tolist(), errors, strict=True):
        if name == "origin_trend" and abs(estimate) < 1.96 * se:
            doubts.append(f"the origin trend of {estimate:.1%} a year, give or take {se:.1%}, may well be zero")
        elif name != "origin_trend" and se > _LOOSE * estimate:
            doubts.append(f"{name} is {estimate:,.4g} with a standard error of {se:,.4g}")
    if 2 * fit.lead < _CLOSE_DEVIANCE * fit.scale:
        doubts.append("another start leads to a different curve that fits about as well")
    if doubts:
        fix = "Try one curve for all origins" if fit.curve.varies else "Combine this segment with others"
        outcome.warn(
            f"The fit is poorly identified: {listing(doubts)}. The reserve may move a long way with little more data, "
            f"and its error is rough. {fix}."
        )


def warn_of_tail(outcome: Outcome, fit: ClarkFit, reserve: Projection, beyond: Projection, end_age: float) -> None:
    total = float(reserve.mean[-1])
    unseen = float(beyond.mean[-1])
    is_truncated = np.isfinite(end_age)
    most = _LARGE_CHOSEN_TAIL if is_truncated and fit.model.is_clarks else _LARGE_TAIL
    if total > 0 and unseen > most * total:
        fix = "Check truncate_age" if is_truncated else "Set truncate_age to the age at which development stops"
        outcome.warn(
            f"{unseen / total:.0%} of the reserve, {unseen:,.0f}, lies beyond age {fit.oldest}, the oldest in the "
            f"data. The choice of curve decides it, and the errors do not cover that choice. {fix}, and compare other "
            "curves."
        )


def warn_of_data(outcome: Outcome, fit: ClarkFit, end_age: float) -> None:
    triangle, oldest = fit.triangle, fit.oldest
    if not fit.model.cape_cod and not fit.included.all():
        outcome.warn(
            f"The latest amount is zero for {triangle.name_origins(~fit.included)}, so the LDF method leaves it out "
            "with a reserve of zero. If there is exposure, use method: cape_cod."
        )
    if (negative := triangle.values < 0).any():
        outcome.warn(f"Negative cumulative amount: {triangle.cells(negative)}. It is used as it stands.")
    if (reached := float(fit.curve.of(-1).developed(oldest))) < 0.5:
        outcome.warn(
            f"The curve has only {reached:.0%} of losses emerged by age {oldest}, the oldest in the data, so most of "
            "the ultimate is extrapolated. Set truncate_age, or try a curve with a lighter tail."
        )
    if fit.model.cape_cod and abs((trend := fit.loss_ratio_trend())[1]) > _CLEAR_TREND:
        outcome.warn(
            f"The origins' own loss ratios {'rise' if trend[0] > 0 else 'fall'} by {abs(trend[0]):.1%} a year, which "
            "contradicts Cape Cod's single loss ratio. Bring the exposure to a common level, or set method: ldf."
        )
    if end_age < oldest:
        outcome.warn(f"truncate_age {end_age} is before age {oldest}, so development seen in the data is cut off.")
    if fit.curve.basis == "policy" and (unearned := (fit.latest_exposure[0] < 1) & fit.included).any():
        outcome.warn(
            f"Origin {triangle.name_origins(unearned)} is not fully earned. The reserve includes accidents yet to "
            "happen, and any exposure must be that of the whole period."
        )
    by_age = np.bincount(fit.increments.end_age, fit.increments.amount)
    if (fall := -by_age[by_age < 0].sum() / by_age.sum()) > _LARGE_FALL:
        outcome.warn(
            f"The amounts fall at age {listing(np.flatnonzero(by_age < 0))}, by {fall:.0%} of those to date. A growth "
            "curve can only rise, so the reserve may be too high. Use mack, which can follow a fall."
        )

"""From a segment's review to the model's parameters, with the tables that show how."""

import numpy as np

from reservecli.analyses.base import Outcome
from reservecli.analyses.collective.inputs import Review
from reservecli.analyses.collective.settings import MOST_MIXING, CollectiveSettings
from reservecli.analyses.collective.tables import CALIBRATION, SEVERITIES
from reservecli.charts import Line, Plot, Points
from reservecli.core.arrays import Bools, Floats, ratio
from reservecli.core.collective import calibration
from reservecli.core.collective.model import Collective
from reservecli.errors import EmptySegmentError, SegmentError, listing


def calibrate(review: Review, settings: CollectiveSettings, outcome: Outcome) -> tuple[Collective, Floats]:
    """The model, and each origin's fixed amount outside it."""
    methods = review.methods

    def named(mask: Bools) -> str:
        return listing(methods.origins[row] for row in np.flatnonzero(mask).tolist())

    mean, spread = calibration.method_spread(methods.reserves, methods.weights)
    reserve = np.where(np.isnan(review.selected), mean, review.selected)
    # Ultimate less paid leaves rounding behind in a settled origin.
    rounding = 1e-12 * max(np.abs(reserve).sum(), 0.0 if review.paid is None else np.abs(review.paid).sum())
    reserve[np.abs(reserve) <= rounding] = 0
    if not reserve.any():
        raise EmptySegmentError("No origin has a reserve.")
    live = (reserve > 0) & (review.claims > 0)
    if (fixed := ~live & (reserve != 0)).any():
        problem = f"The reserve of origin {named(fixed)} is negative or has no claims left to pay"
        if not settings.carry_fixed:
            raise SegmentError(f"{problem}, which the model cannot represent. Correct it, or set carry_fixed.")
        outcome.warn(f"{problem}. It is carried as a fixed amount, with no risk.")
    if (ignored := (reserve == 0) & ((spread > rounding) | (review.claims > 0))).any():
        matters = (review.claims[ignored] > 0).any() or spread[ignored].sum() > 0.01 * np.abs(reserve).sum()
        (outcome.warn if matters else outcome.note)(
            f"Origin {named(ignored)} has claims to pay or methods that disagree, but no reserve and so no risk."
        )

    modelled = np.where(live, reserve, 0.0)
    process = calibration.poisson_variance(modelled, review.claims, review.severity_cv)
    implied = calibration.implied_contagion(modelled, spread, process)
    estimated = live & np.isnan(review.contagion)
    contagion = np.where(estimated, implied, np.where(live, review.contagion, 0.0))
    if settings.negative_contagion == "binomial":
        contagion = calibration.binomial_contagion(contagion, review.claims)
    else:
        contagion = np.maximum(contagion, 0)
    if not estimated.any() and settings.changed("negative_contagion"):
        outcome.warn("negative_contagion has no effect: no contagion is estimated.")
    if (close := estimated & (implied <= 0)).any():
        (outcome.warn if modelled[close].sum() > 0.05 * modelled.sum() else outcome.note)(
            f"Origin {named(close)} has one method, or methods that agree more closely than chance allows, so it adds "
            "no contagion. Agreement is not certainty: add methods, or give contagion."
        )
    if (wild := estimated & (implied > 4) & (spread**2 > 0.1 * (spread**2).sum())).any():
        outcome.warn(
            f"The methods' spread is over twice the reserve of origin {named(wild)}, and shapes the far tail. Leave "
            "out methods that do not suit it with `methods`, or give its contagion."
        )
    if review.source:
        used = [name for name, weights in zip(methods.names, methods.weights, strict=True) if weights.any()]
        outcome.assumptions.append(("Methods compared", listing(used, 30)))
    average = np.where(live, ratio(reserve, review.claims), np.nan)
    outcome.add(
        CALIBRATION,
        origin=methods.origins,
        methods=(methods.weights > 0).sum(axis=0),
        method_mean=mean,
        method_sd=spread,
        claims=review.claims,
        average_reserve=average,
        claim_sd=average * review.severity_cv,
        poisson_sd=np.sqrt(process),
        implied_contagion=implied,
        contagion=np.where(live, contagion, np.nan),
    )
    mixing = _estimate_mixing(review, reserve, outcome) if settings.mixing == "estimate" else settings.mixing
    if not mixing and settings.changed("mixing_distribution"):
        outcome.warn("mixing_distribution has no effect: the mixing is zero.")
    return Collective(modelled, review.claims, review.severity_cv, contagion, mixing), reserve - modelled


def _estimate_mixing(review: Review, reserve: Floats, outcome: Outcome) -> float:
    assert review.paid is not None and review.reported_claims is not None
    origins, severity = review.methods.origins, (review.paid + reserve) / review.reported_claims
    if len(origins) < 3:
        raise SegmentError("The mixing cannot be estimated from fewer than three origins. Give mixing as a number.")
    if lacking := [origins[row] for row in np.flatnonzero(severity <= 0).tolist()]:
        raise SegmentError(f"Origin {listing(lacking)} has no positive ultimate to trend. Give mixing as a number.")
    trend = calibration.severity_trend(review.years, severity)
    if trend.mixing > MOST_MIXING:
        raise SegmentError(f"The severities imply a mixing of {trend.mixing:.3g}. Check the counts, or give mixing.")
    outcome.add(SEVERITIES, origin=origins, severity=severity, smoothed=trend.smoothed, ratio=trend.ratios)
    outcome.charts.append(
        Plot(
            "Severity and its trend",
            "Origin",
            "Ultimate per reported claim",
            [Points(review.years, severity), Line(review.years, trend.smoothed, "Trend")],
            caption="The mixing is the variance of their ratio. A trend that bends raises it as much as scatter does.",
        )
    )
    return trend.mixing

"""From each unit's experience to each contract's reserve after its features."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from reservecli.core.arrays import Bools, Floats, Ints, ratio
from reservecli.core.contracts.features import Features, Result, Scenarios, Valued, rolled_premium, value
from reservecli.core.contracts.methods import indications, select
from reservecli.core.contracts.position import Position, by_contract

FeaturesAt = Literal["expected", "point"]
RetroMethod = Literal["insurance_charge", "collapse"]


@dataclass(frozen=True)
class Selection:
    """Arrays are by contract."""

    method: Ints
    """Positions in `METHODS`."""
    selected_loss_ratio: Floats
    """It overrides the method, unless it is NaN."""
    lag_threshold: float
    band: float


@dataclass(frozen=True)
class Projection:
    """By unit, before features."""

    incurred_lag: Floats
    paid_lag: Floats
    indications: Floats
    asked: Ints
    used: Ints
    """Positions in `METHODS`."""
    ultimate: Floats


def project(
    position: Position, loss_ratio: Floats, incurred_lag: Floats, paid_lag: Floats, selection: Selection
) -> Projection:
    """Every method's ultimate, from an expected loss of the contract's loss ratio times the unit's earned premium."""
    expected = loss_ratio[position.contract] * position.earned_premium
    lags = (incurred_lag, paid_lag)
    ultimates = indications(expected, position.incurred, position.paid, lags, selection.lag_threshold, selection.band)
    asked = selection.method[position.contract]
    ultimate, used = select(ultimates, asked)
    override = selection.selected_loss_ratio[position.contract]
    ultimate = np.where(np.isnan(override), ultimate, override * position.earned_premium)
    return Projection(incurred_lag, paid_lag, ultimates, asked, used, ultimate)


@dataclass(frozen=True)
class Pricing:
    """By contract, for the whole term and before features."""

    premium: Floats
    loss_ratio: Floats
    priced_loss_ratio: Floats
    scenarios: Scenarios


@dataclass(frozen=True)
class Terms:
    """Arrays are by contract."""

    features: Features
    present: dict[str, Bools]
    settled: dict[str, Floats]
    """Both are by the feature's name."""
    collapse: Floats
    """NaN where it follows the lag."""

    @property
    def featured(self) -> Bools:
        return np.asarray(np.any(list(self.present.values()), axis=0))


@dataclass(frozen=True)
class Reserved:
    """By contract."""

    earned_premium: Floats
    gross_paid: Floats
    gross_incurred: Floats
    gross_ultimate: Floats
    term_premium: Floats
    term_ultimate: Floats
    earned_share: Floats
    collapse: Floats
    scenarios: Scenarios
    current: Valued
    priced: Valued
    insurance_charge: Floats
    booked: dict[str, Floats]
    settled: dict[str, Floats]
    """Both are by the feature's name."""
    paid: Floats
    incurred: Floats
    ultimate: Floats
    """All three are after the corridor and the cap."""

    @property
    def reserve(self) -> Floats:
        return self.ultimate - self.paid

    def accrual(self, feature: str) -> Floats:
        return self.booked[feature] - self.settled[feature]


def feature_amounts(result: Result, premium: Floats) -> dict[str, Floats]:
    """By name. A retrospective premium counts by what it adds to the premium before features."""
    return {
        "corridor": result.corridor,
        "cap": result.cap,
        "retro_premium": result.premium - premium,
        "profit_commission": result.profit_commission,
        "sliding_scale": result.sliding_scale,
    }


def reserve(
    position: Position,
    projection: Projection,
    pricing: Pricing,
    terms: Terms,
    features_at: FeaturesAt,
    retro_method: RetroMethod,
) -> Reserved:
    """Features are valued on the whole term, and the share of it that is earned is booked.

        term ultimate = ultimate + loss ratio * unearned premium
        term lag = sum of (earned premium * incurred lag) / term premium
        scenario = term ultimate * (1 + collapse * (priced loss / its mean - 1)), with collapse = 1 - term lag
        booked = earned share * the feature's mean over the scenarios

    The priced insurance charge is the retrospective premium at the priced loss, less its mean over the scenarios.
    """
    size = len(pricing.premium)
    features = terms.features
    earned = by_contract(position.contract, position.earned_premium, size)
    paid = by_contract(position.contract, position.paid, size)
    incurred = by_contract(position.contract, position.incurred, size)
    ultimate = by_contract(position.contract, projection.ultimate, size)
    emerged = by_contract(position.contract, position.earned_premium * projection.incurred_lag, size)

    # Once all the exposure has passed, the premium earned replaces the estimate made for the whole term.
    is_running = by_contract(position.pieces.contract, position.pieces.earned_share, size) < 1 - 1e-9
    unearned = np.where(is_running, np.maximum(pricing.premium - earned, 0), 0.0)
    premium = earned + unearned
    term_ultimate = ultimate + pricing.loss_ratio * unearned
    earned_share = ratio(earned, premium, 0.0)
    term_lag = ratio(emerged, premium, 0.0)
    collapse = np.where(np.isnan(terms.collapse), 1 - term_lag, terms.collapse)

    current = value(features, pricing.scenarios, term_ultimate, premium, collapse)
    priced_loss = pricing.priced_loss_ratio * pricing.premium
    priced = value(features, pricing.scenarios, priced_loss, pricing.premium, np.ones(size))
    charge = priced.at_point.premium - priced.expected.premium
    whole_term = feature_amounts(current.expected if features_at == "expected" else current.at_point, premium)
    if features_at == "expected" and retro_method == "insurance_charge":
        whole_term["retro_premium"] = rolled_premium(features, current.at_point.premium, charge, term_lag) - premium
    booked = {name: np.where(terms.present[name], earned_share * amount, 0.0) for name, amount in whole_term.items()}

    # The earned share of a whole term's savings may not suit the earned part, if that is far worse or better than the
    # rest. So the net ultimate is held between what has been paid and the cap.
    on_paid = features.at(paid, premium)
    least = np.minimum(np.maximum(on_paid.net_loss, 0), ultimate)
    most = features.most(np.arange(size), premium)
    booked["corridor"] = np.minimum(booked["corridor"], ultimate - least)
    after_corridor = ultimate - booked["corridor"]
    booked["cap"] = np.clip(booked["cap"], after_corridor - most, np.maximum(after_corridor - least, 0))
    net_ultimate = np.maximum(after_corridor - booked["cap"], least)  # Or rounding could leave a reserve below zero.

    return Reserved(
        earned_premium=earned,
        gross_paid=paid,
        gross_incurred=incurred,
        gross_ultimate=ultimate,
        term_premium=premium,
        term_ultimate=term_ultimate,
        earned_share=earned_share,
        collapse=collapse,
        scenarios=pricing.scenarios,
        current=current,
        priced=priced,
        insurance_charge=charge,
        booked=booked,
        settled={"corridor": on_paid.corridor, "cap": on_paid.cap, **terms.settled},
        paid=on_paid.net_loss,
        incurred=features.at(incurred, premium).net_loss,
        ultimate=net_ultimate,
    )

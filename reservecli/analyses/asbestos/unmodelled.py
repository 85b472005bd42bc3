"""Known business that is not modelled by insured: small accounts, and assumed reinsurance."""

from dataclasses import dataclass

import numpy as np

from reservecli.analyses.asbestos import tables
from reservecli.analyses.asbestos.columns import Cedants, SmallAccounts, three_estimates
from reservecli.analyses.asbestos.settings import ESTIMATES, AssumedSettings
from reservecli.analyses.base import Outcome
from reservecli.analyses.common import checked
from reservecli.core.arrays import Floats
from reservecli.core.asbestos.ibnr import assumed_ibnr, cedant_ratios
from reservecli.errors import listing

_SCORED = {"reserve_factor": ("speed", "quality"), "leverage_factor": ("risk_type", "activity")}
_FAR_FROM_ONE = 2
_FEWEST_SAMPLED = 3


@dataclass(frozen=True)
class Calibration:
    """Modelled over estimated cost, for the insureds that the claims department has estimated too."""

    factor: float
    insureds: int


@dataclass(frozen=True)
class Component:
    gross: Floats
    """Low, medium and high."""
    case_reserve: float = 0.0


def by_estimate(values: Floats, prefix: str = "") -> dict[str, Floats]:
    """Columns for an array whose last axis is low, medium and high."""
    return {prefix + name: values[..., place] for place, name in enumerate(ESTIMATES)}


def small_accounts(
    rows: SmallAccounts, selected: float | None, sample: Calibration | None, outcome: Outcome
) -> Component:
    estimates = three_estimates(rows, *rows.estimates)
    if selected is not None:
        factor = selected
    elif sample is not None:
        factor = sample.factor
        _doubt_calibration(sample, float(estimates[:, 1].sum()), outcome)
    else:
        factor = 1.0
        outcome.note(
            "Small accounts are taken as estimated: there is no calibration, and no insured's claims_estimate."
        )
    unpaid = estimates * factor
    case = rows.case_reserve
    outcome.add(tables.SMALL_ACCOUNTS, group=rows.group, calibration=factor, **by_estimate(unpaid), case_reserve=case)
    return Component(unpaid.sum(axis=0), float(case.sum()))


def _doubt_calibration(sample: Calibration, estimated: float, outcome: Outcome) -> None:
    doubts = []
    if not 1 / _FAR_FROM_ONE <= sample.factor <= _FAR_FROM_ONE:
        doubts.append("is far from 1")
    if sample.insureds < _FEWEST_SAMPLED:
        doubts.append(f"rests on the claims_estimate of only {sample.insureds} of the insureds")
    if doubts:
        outcome.warn(
            f"The calibration of {sample.factor:.3g} {' and '.join(doubts)}. It takes the small accounts from "
            f"{estimated:,.0f} to {estimated * sample.factor:,.0f}. Select one with calibration, or 1 for none."
        )


def assumed(rows: Cedants, settings: AssumedSettings, outcome: Outcome) -> Component:
    cedants = np.array(rows.cedant)
    case = rows.case_reserve
    stated, is_pooled = cedant_ratios(rows.ceded_ibnr, rows.ceded_case)
    is_selected = ~np.isnan(rows.ibnr_ratio)
    ratios = np.where(is_selected, rows.ibnr_ratio, stated)
    rows.check(np.isfinite(ratios), "ceded_case", "no cedant has ceded_ibnr and ceded_case. Give them, or ibnr_ratio.")
    source = np.select([is_selected, is_pooled], ["selected", "pooled"], "statement")
    reserve_factor = _factor(rows, "reserve_factor", settings)
    leverage_factor = _factor(rows, "leverage_factor", settings)
    inadequacy = settings.inadequacy.values if settings.inadequacy else np.ones(3)
    ibnr = assumed_ibnr(case, ratios, reserve_factor, leverage_factor, inadequacy)
    outcome.add(
        tables.ASSUMED,
        cedant=cedants,
        case_reserve=case,
        ibnr_ratio=ratios,
        ratio_source=source,
        reserve_factor=reserve_factor,
        leverage_factor=leverage_factor,
        **by_estimate(ibnr, "ibnr_"),
    )
    if (source == "pooled").any():
        outcome.note(
            f"These cedants have no ratio of their own and take the pooled one: {listing(cedants[source == 'pooled'])}."
        )
    if not case.all():
        outcome.warn(f"These cedants get no IBNR, because their case reserve is zero: {listing(cedants[case == 0])}.")
    return Component(case.sum() + ibnr.sum(axis=0), float(case.sum()))


def _factor(rows: Cedants, name: str, settings: AssumedSettings) -> Floats:
    """The cedant's own factor where it has one, and otherwise the product of its scores."""
    own = getattr(rows, name)
    has_own = ~np.isnan(own)
    product = np.ones(len(rows))
    lookups = {str(column): scores for column, scores in settings.scores.items()}
    for column in _SCORED[name]:
        is_filled = np.array(rows.table.texts(column, default="")) != ""
        scores = lookups.get(column)
        if scores:
            rows.check(is_filled | has_own, column, f"it is blank. Fill it in, or give {name}.")
            product *= [scores.get(word, 1.0) for word in checked.words(rows.table, column, scores, "")]
        else:
            rows.check(~is_filled | has_own, column, f"give its factors in assumed.scores.{column}.")
    return np.where(has_own, own, product)

"""How much of each limit is used, from all the evidence in a chart. Arrays are hazards by policies."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reservecli.core.arrays import Bools, Floats, Ints, ratio
from reservecli.core.asbestos.towers import Policy

_ROUNDING = 0.005
"""A share written as 0.333 leaves the payments this far, at most, from the erosion."""


@dataclass(frozen=True)
class Erosion:
    eroded: Floats
    paid: Floats
    """Policies by indemnity and expense: the company's payments, as stated or else as its share of the erosion."""
    inferred: bool
    """Whether a blank was filled from payments, or from a layer above."""
    spent_across_years: bool
    """Whether a policy was taken as used up because of another year's erosion."""
    contradicted: Bools
    """By policy: its stated erosion is less than its payments or a layer above it imply."""
    overpaid: Bools
    """By policy: its payments exceed its limit."""


def find_erosion(
    policies: Sequence[Policy],
    limit: Floats,
    hazard_shares: Floats,
    by_claimant: Bools,
    tier: Ints | None,
    *,
    overrule: bool = False,
) -> Erosion:
    """A blank erosion is the first of these that applies.

    1. (paid indemnity + paid expense, if that is inside the limit) / share, less the other hazard's stated erosion.
    2. The whole limit, if a layer above is eroded.
    3. The whole limit, for another carrier's policy in a lower `tier` than one that is eroded in any year. `tier` is
       the order in which a horizontal rule fills the policies, and 0 for those outside the block.

    Under one aggregate for all claims, a blank also takes what the other hazard has used. `overrule` lets the evidence
    raise a stated erosion too.
    """
    stated = np.array([policy.eroded for policy in policies]).T
    share = np.array([policy.share for policy in policies])
    is_blank = np.isnan(stated)

    by_payments = _used_by_payments(policies)
    unexplained = np.maximum(by_payments - np.nansum(stated, axis=0), 0)
    open_shares = hazard_shares[:, None] * is_blank
    from_payments = unexplained * ratio(open_shares, open_shares.sum(axis=0), 0.0)
    known = np.where(open_shares > 0, from_payments, stated)
    short_of_payments = (open_shares.sum(axis=0) == 0) & (unexplained > _ROUNDING * by_payments)
    if overrule:
        known = np.where(short_of_payments, np.nan_to_num(known) + hazard_shares[:, None] * unexplained, known)

    # Each new claimant brings a new limit, so only an aggregate can be used up for good.
    can_be_spent = np.isfinite(limit)
    is_below = _below_an_eroded_layer(policies, known > 0) & can_be_spent
    spent = is_below & np.isnan(known)
    short_of_layers = is_below & (known < limit * (1 - _ROUNDING)) & ~by_claimant[:, None]
    if overrule:
        spent |= short_of_layers
    across = np.zeros_like(spent)
    if tier is not None:
        reached = np.where(known > 0, tier, 0).max(axis=1, keepdims=True)
        across = (tier > 0) & (tier < reached) & (share == 0) & np.isnan(known) & can_be_spent & ~spent
    own = np.where(spent | across, limit, np.nan_to_num(known))

    one_aggregate = np.array([policy.covers_all and np.isfinite(policy.aggregate) for policy in policies])
    eroded = np.minimum(np.where(is_blank & one_aggregate, own.sum(axis=0), own), limit)

    implied_indemnity = share * np.where(spent, limit, np.minimum(np.nan_to_num(stated), limit)).sum(axis=0)
    indemnity = np.array([policy.paid_indemnity for policy in policies])
    expense = np.nan_to_num([policy.paid_expense for policy in policies])
    is_charted = np.array([policy.row is not None for policy in policies])
    has_cost = hazard_shares[:, None] > 0
    return Erosion(
        eroded=eroded,
        paid=np.column_stack([np.where(np.isnan(indemnity), implied_indemnity, indemnity), expense]),
        inferred=bool((from_payments > 0).any() or (spent & is_charted).any()),
        spent_across_years=bool((across & has_cost).any()),
        contradicted=short_of_payments | (short_of_layers & has_cost).any(axis=0),
        overpaid=(from_payments > limit * (1 + _ROUNDING)).any(axis=0),
    )


def _used_by_payments(policies: Sequence[Policy]) -> Floats:
    """For all carriers on the policy together. NaN where the company's payments say nothing."""
    used = np.full(len(policies), np.nan)
    for place, policy in enumerate(policies):
        amounts = [policy.paid_indemnity]
        if policy.expense_is_inside and policy.paid_expense > 0:
            amounts.append(policy.paid_expense)
        if policy.share > 0 and not np.isnan(amounts).all():
            used[place] = np.nansum(amounts) / policy.share
    return used


def _below_an_eroded_layer(policies: Sequence[Policy], is_eroded: Bools) -> Bools:
    year = np.array([policy.year for policy in policies])
    attachment = np.array([policy.attachment for policy in policies])
    is_above = (year[:, None] == year) & (attachment[:, None] > attachment)
    return np.asarray(is_eroded @ is_above)

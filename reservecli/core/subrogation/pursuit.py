"""Whether each party gains from pursuing a recovery, and what payment between them would settle a conflict."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from reservecli.core.arrays import Bools, Floats
from reservecli.core.subrogation.sharing import Claim

RecoveryModel = Literal["all_or_nothing", "uniform", "discrete"]
CEDANT = 0
REINSURER = 1


@dataclass(frozen=True)
class Prospect:
    """A claim, and what pursuing it might recover."""

    claim: Claim
    model: RecoveryModel
    recoveries: Floats
    """A uniform recovery has only its mean here."""
    probabilities: Floats
    """Parties by recoveries, as each party sees them."""

    @staticmethod
    def all_or_nothing(claim: Claim, cedant_win: float, reinsurer_win: float) -> "Prospect":
        """The whole loss L with a party's chance of winning, and otherwise 0."""
        wins = np.array([cedant_win, reinsurer_win])
        return Prospect(claim, "all_or_nothing", np.array([0, claim.loss]), np.column_stack([1 - wins, wins]))

    @staticmethod
    def uniform(claim: Claim) -> "Prospect":
        """Any amount from 0 to L is as likely, so the mean is L / 2."""
        return Prospect(claim, "uniform", np.array([claim.loss / 2]), np.ones((2, 1)))

    def expected_cost(self) -> Floats:
        if self.model == "uniform":
            return self.claim.cost_pursue_uniform()
        return self.claim.cost_pursue(self.recoveries, self.probabilities)

    def critical_probability(self) -> Floats:
        if self.model != "all_or_nothing":
            return np.full(2, np.nan)
        return self.claim.critical_probability()


@dataclass(frozen=True)
class Pursuit:
    """The first four arrays are claims by parties, and the others are by claim."""

    cost_no_action: Floats
    cost_pursue: Floats
    gain: Floats
    critical_probability: Floats
    expected_recovery: Floats
    """As the cedant sees it."""
    total_gain: Floats
    """NaN where the parties' probabilities differ, since their gains are then no parts of one whole."""
    conflict: Bools
    negotiable: Bools
    least_payment: Floats
    most_payment: Floats
    negotiable_gain: float


def weigh_pursuit(prospects: Sequence[Prospect]) -> Pursuit:
    """With C a party's cost under the sharing rule of `Claim`, and subscripts c and r for cedant and reinsurer:

        gain       G = C(no action) - E[C(pursuit)]
        conflict   G_c G_r < 0
        negotiable a conflict with G_c + G_r > 0

    A payment P from reinsurer to cedant leaves them with G_c + P and G_r - P, so both gain if -G_c < P < G_r.
    """
    cost_no_action = np.array([prospect.claim.cost_no_action() for prospect in prospects])
    cost_pursue = np.array([prospect.expected_cost() for prospect in prospects])
    rounding = np.array([prospect.claim.rounding for prospect in prospects])
    saving = cost_no_action - cost_pursue
    gain = np.where(np.abs(saving) > rounding[:, None], saving, 0.0)
    joint_gain = gain.sum(axis=1)
    conflict = np.sign(gain).prod(axis=1) < 0
    negotiable = conflict & (joint_gain > rounding)
    views_agree = [np.array_equal(one.probabilities[CEDANT], one.probabilities[REINSURER]) for one in prospects]
    return Pursuit(
        cost_no_action=cost_no_action,
        cost_pursue=cost_pursue,
        gain=gain,
        critical_probability=np.array([prospect.critical_probability() for prospect in prospects]),
        expected_recovery=np.array([one.probabilities[CEDANT] @ one.recoveries for one in prospects]),
        total_gain=np.where(views_agree, joint_gain, np.nan),
        conflict=conflict,
        negotiable=negotiable,
        least_payment=np.where(negotiable, -gain[:, CEDANT], np.nan),
        most_payment=np.where(negotiable, gain[:, REINSURER], np.nan),
        negotiable_gain=float(joint_gain[negotiable].sum()),
    )

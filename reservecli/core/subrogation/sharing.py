"""The cost of a claim to cedant and reinsurer. Simon's L and R are `loss` and `retention`; `alae` is A or A + b."""

from dataclasses import dataclass
from math import inf, log

import numpy as np
from numpy.typing import ArrayLike

from reservecli.core.arrays import Floats, ratio
from reservecli.core.risk.layers import layer_loss


@dataclass(frozen=True)
class Claim:
    """Each result is a pair: the cedant's figure, then the reinsurer's.

    With N the loss net of any recovery, and E all the ALAE, which is A with no action and A + b with pursuit:

        ceded      X = min(max(N - R, 0), limit)
        reinsurer  X + E X / N
        cedant     N + E less the reinsurer's cost
    """

    loss: float
    retention: float
    alae_paid: float
    pursuit_cost: float
    limit: float = inf

    @property
    def rounding(self) -> float:
        """A gain smaller than this is indifference."""
        return 1e-12 * (self.loss + self.alae_paid + self.pursuit_cost)

    def cost_no_action(self) -> Floats:
        return self._shared(np.array([self.loss]), self.alae_paid)[:, 0]

    def cost_pursue(self, recoveries: ArrayLike, probabilities: ArrayLike) -> Floats:
        """`probabilities` is one row for both parties, or a row of each party's own beliefs."""
        costs = self._shared(self.loss - np.asarray(recoveries, dtype=float), self.alae_paid + self.pursuit_cost)
        return np.asarray((costs * np.asarray(probabilities)).sum(axis=1))

    def cost_pursue_uniform(self) -> Floats:
        """The sharing rule, integrated over a recovery that is equally likely to be anything up to the loss.

        With W the part of L in the layer, and T = R + W its top, the reinsurer expects

            (W (L - T + W / 2) + E (W - R ln(T / R) + W ln(L / T))) / L

        and the cedant the rest of L / 2 + E.
        """
        alae = self.alae_paid + self.pursuit_cost
        width = float(layer_loss(self.loss, self.retention, self.limit))
        ceded = 0.0
        if width:
            top = self.retention + width
            below = self.retention * (log(top) - log(self.retention)) if self.retention else 0.0
            alae_share = width - below + width * log(self.loss / top)
            ceded = (width * (self.loss - top + width / 2) + alae * alae_share) / self.loss
        return np.array([self.loss / 2 + alae - ceded, ceded])

    def critical_probability(self) -> Floats:
        """The chance of a full recovery, against none, above which pursuit pays. NaN if it never does.

        It is the p at which p G(win) + (1 - p) G(lose) = 0, where G is a party's gain: -G(lose) / (G(win) - G(lose)).
        """
        losing = self.cost_no_action() - self.cost_pursue([0], [1])
        winning = self.cost_no_action() - self.cost_pursue([self.loss], [1])
        return np.where(winning > self.rounding, np.maximum(ratio(-losing, winning - losing), 0), np.nan)

    def _shared(self, net: Floats, alae: float) -> Floats:
        """ALAE follows the indemnity that is left after the recovery, so with none ceded the cedant bears it all."""
        ceded = layer_loss(net, self.retention, self.limit)
        ceded = ceded + alae * ratio(ceded, net, 0.0)
        return np.array([net + alae - ceded, ceded])

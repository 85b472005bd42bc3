"""An insurer's lines, and the random draws that every case and strategy share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from reservecli.core.arrays import Floats, remaining
from reservecli.core.dfa.claims import LargeClaims
from reservecli.core.dfa.reserves import Runoff
from reservecli.core.risk.correlation import matrix_root, reorder
from reservecli.core.risk.distributions import unit_lognormal
from reservecli.core.risk.streams import Block


@dataclass(frozen=True)
class Line:
    """Amounts are those of the first year, and gross, except the net `prior_ultimates`."""

    name: str
    premium: float
    expense_ratio: float
    payout: Floats
    prior_ultimates: Floats
    """Latest origin first, with one entry for each age of `payout` after the first."""
    payment_cv: float
    small_mean: float
    small_cv: float
    large: LargeClaims | None
    runoff: Runoff | None

    @property
    def reserve(self) -> float:
        estimated = self.runoff.payments.sum() if self.runoff else 0.0
        return float(self.prior_ultimates @ remaining(self.payout)[1:] + estimated)

    @property
    def reserve_sd(self) -> float:
        """Of the first year's payments plus the closing reserve, without inflation."""
        revision = self.runoff.revisions[0].sd if self.runoff and self.runoff.revisions else 0.0
        return float(np.hypot(self.payment_cv * np.linalg.norm(self.prior_ultimates * self.payout[1:]), revision))

    @property
    def expected_loss(self) -> float:
        return self.small_mean + (self.large.expected() if self.large else 0.0)


@dataclass(frozen=True)
class Losses:
    """One year's new business, in the money of the first year."""

    gross: Floats
    """Lines by scenarios."""
    capped: Sequence[Mapping[float, Floats]]
    """For each line, the total of its large claims under each cap. Empty for a line that has none."""


@dataclass(frozen=True)
class Company:
    surplus: float
    lines: Sequence[Line]
    correlation: Floats
    growth: float
    carried: float | None = None
    """The reserve that `surplus` is stated after, if it is not the sum of the lines'."""
    tax_rate: float = 0.0

    @property
    def indicated(self) -> float:
        return sum(line.reserve for line in self.lines)

    @property
    def opening_reserve(self) -> float:
        return self.indicated if self.carried is None else self.carried

    def scores(self, block: Block, *purpose: str, rows: int = 1) -> Floats:
        """Normal scores, by lines, rows and scenarios, correlated between lines.

        Streams go by a line's name, and the root is symmetric, so the order of the lines changes nothing.
        """
        own = np.array([block.generator(*purpose, one.name).standard_normal((rows, block.size)) for one in self.lines])
        if np.count_nonzero(self.correlation) == len(self.lines):
            return own
        return np.asarray(np.einsum("ij,jrs->irs", matrix_root(self.correlation), own))

    def losses(self, block: Block, year: int, inflation: Floats, caps: Sequence[float]) -> Losses:
        """`inflation` is the year's actual over expected. It acts before any limit or retention."""
        gross, capped, points = np.empty((len(self.lines), block.size)), [], [*caps, np.inf]
        small, counts = self.scores(block, "losses", str(year), rows=2).transpose(1, 0, 2)
        for at, line in enumerate(self.lines):
            gross[at] = line.small_mean * unit_lognormal(small[at], line.small_cv) * inflation
            totals: dict[float, Floats] = {}
            if large := line.large:
                generator, mixing = block.generator("large claims", str(year), line.name), np.ones(block.size)
                if large.contagion:
                    drawn = generator.gamma(1 / large.contagion, large.contagion, block.size)
                    (mixing,) = reorder([drawn], counts[at : at + 1])
                totals = dict(zip(points, large.simulate(generator, mixing, inflation, np.array(points)), strict=True))
                gross[at] += totals[np.inf]
            capped.append(totals)
        return Losses(gross, capped)

    def payment_shares(self, block: Block, year: int) -> list[Floats]:
        """For each line, the share of each earlier origin's ultimate that is paid in the year: ages by scenarios."""
        ages = max((len(line.payout) - 1 for line in self.lines if line.payment_cv), default=0)
        scores = self.scores(block, "payments", str(year), rows=ages)
        return [
            line.payout[1:, None]
            * (unit_lognormal(own[: len(line.payout) - 1], line.payment_cv) if line.payment_cv else 1.0)
            for line, own in zip(self.lines, scores, strict=True)
        ]

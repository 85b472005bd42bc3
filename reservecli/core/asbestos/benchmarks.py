"""Rules of thumb that compare a company's payments with its reserves and with the industry's."""

from dataclasses import dataclass

import numpy as np

from reservecli.core.arrays import Floats, ratio


@dataclass(frozen=True)
class Benchmark:
    """Unpaid = base x factor + case reserves at the base's date - what has been paid since."""

    method: str
    basis: str
    base: Floats
    factor: Floats
    paid_since: float = 0.0
    case_then: float = 0.0
    """Only where the product is IBNR alone."""

    @property
    def indicated(self) -> Floats:
        return self.base * self.factor + self.case_then

    @property
    def reserve(self) -> Floats:
        return self.indicated - self.paid_since


def paid_averages(paid: Floats) -> dict[str, float]:
    """Averages of the latest yearly payments. With fewer years than an average names, it takes those there are."""
    averages = {"last_3": float(paid[-3:].mean()), "last_5": float(paid[-5:].mean())}
    if len(paid) >= 3:
        averages["last_5_excluding_high_low"] = float(np.sort(paid[-5:])[1:-1].mean())
    return averages


def market_shares(company: Floats, industry: Floats) -> dict[str, float]:
    """The company's share of the industry's amounts over the same years."""
    return {"simple": float(ratio(company, industry).mean()), "weighted": float(ratio(company.sum(), industry.sum()))}


def remaining_factor(industry_ultimate: Floats, industry_to_date: float) -> Floats:
    """What is still to come for each unit paid, or incurred, so far."""
    return industry_ultimate / industry_to_date - 1

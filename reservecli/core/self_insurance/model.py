"""The claims that a trust has yet to pay, sorted into cells by the years of their report and their payment."""

from dataclasses import dataclass
from math import exp, log, sqrt
from typing import Literal

import numpy as np

from reservecli.core.arrays import Floats, Ints
from reservecli.core.risk.distributions import lognormal_sigma

Basis = Literal["unpaid", "report_year"]


@dataclass(frozen=True)
class Lags:
    """The share of claims at each lag from 1, and their mean size against that of all claims."""

    shares: Floats
    relativities: Floats

    @staticmethod
    def balanced(shares: Floats, relativities: Floats) -> "Lags":
        shares = shares / shares.sum()
        return Lags(shares, relativities / (shares @ relativities))

    @property
    def second_moment(self) -> float:
        return float(self.shares @ self.relativities**2)


@dataclass(frozen=True)
class Cells:
    """Where a claim may fall."""

    probability: Floats
    relativity: Floats
    period: Ints
    """The year of payment, counted from 0 for the target year."""


@dataclass(frozen=True)
class Group:
    """Claims of one accident year that are alike."""

    count: float
    mean_indemnity: float
    expense_only_share: float
    cells: Cells


@dataclass(frozen=True)
class Year:
    origin: int
    age: int
    """Years from this one to the target year."""
    mean_alae: float
    retention: float
    aggregate: float
    unreported: Group
    """Its count is an expected one, and its mean is that of all the year's claims."""
    open: tuple[Group, ...] = ()


@dataclass(frozen=True)
class Model:
    """What all years share. Bickerstaff's B is `alae_exponent`."""

    report: Lags
    payment: Lags
    severity_cv: float
    alae_exponent: float = 0.0
    alae_log_variance: float = 0.0
    alae_included: bool = False
    frequency_uncertainty: float = 0.0
    severity_uncertainty: float = 0.0
    retention_index_rate: float = 0.0
    retention_index_amount: float = 0.0

    @property
    def total_sigma(self) -> float:
        return lognormal_sigma(self.severity_cv)

    @property
    def cell_second_moment(self) -> float:
        return self.report.second_moment * self.payment.second_moment

    @property
    def cell_sigma(self) -> float:
        """The spread that is left within a cell, once the differences between cells are taken out."""
        return sqrt(max(self.total_sigma**2 - log(self.cell_second_moment), 0))

    @property
    def alae_normaliser(self) -> float:
        """The mean of (indemnity / its mean) to the power `alae_exponent`."""
        return exp(self.alae_exponent * (self.alae_exponent - 1) * self.total_sigma**2 / 2)

    @property
    def periods(self) -> int:
        return len(self.report.shares) + len(self.payment.shares) - 1

    def retentions(self, year: Year, cells: Cells) -> Floats:
        lag = year.age + cells.period
        return np.asarray(year.retention * (1 + self.retention_index_rate) ** lag + self.retention_index_amount * lag)

    def log_medians(self, group: Group) -> Floats:
        return np.asarray(np.log(group.mean_indemnity * group.cells.relativity) - self.cell_sigma**2 / 2)

    def unreported(self, age: int) -> tuple[float, Cells]:
        """The share of a year's claims that is yet to be reported, and their cells."""
        report, payment = self.report, self.payment
        chances = np.outer(report.shares[age:], payment.shares).ravel()
        relativity = np.outer(report.relativities[age:], payment.relativities).ravel()
        period = np.add.outer(np.arange(len(report.shares[age:])), np.arange(len(payment.shares))).ravel()
        return float(chances.sum()), Cells(chances / (chances.sum() or 1), relativity, period)

    def open(self, age: int, report_lag: int | None, basis: Basis) -> Cells:
        """A claim that has outlived the payment pattern is paid in the target year, at the last lag's size."""
        lags = {report_lag: 1.0} if report_lag else dict(enumerate(self.report.shares[:age].tolist(), 1))
        parts = []
        for lag, weight in lags.items():
            shares, sizes = self.payment.shares[age - lag + 1 :], self.payment.relativities[age - lag + 1 :]
            if not shares.any():
                shares, sizes = np.ones(1), self.payment.relativities[-1:]
            shares = shares / shares.sum()
            sizes = sizes / (shares @ sizes) if basis == "unpaid" else sizes
            parts.append((shares * weight / sum(lags.values()), sizes, np.arange(len(shares))))
        return Cells(*map(np.concatenate, zip(*parts, strict=True)))


@dataclass(frozen=True)
class AlaeFit:
    """ln(ALAE) = intercept + exponent x ln(indemnity)."""

    intercept: float
    exponent: float
    mean_indemnity: float

    @property
    def ratio_at_mean(self) -> float:
        """ALAE over indemnity on a claim of the mean size: Bickerstaff's D."""
        return exp(self.intercept + (self.exponent - 1) * log(self.mean_indemnity))


def fit_alae(indemnity: Floats, alae: Floats, counts: Floats) -> AlaeFit:
    """Least squares on bands of claim size, weighted by their counts."""
    exponent, intercept = np.polyfit(np.log(indemnity), np.log(alae), 1, w=np.sqrt(counts))
    return AlaeFit(float(intercept), float(exponent), float(np.average(indemnity, weights=counts)))

"""Yield curves and published tax discount factors."""

import numpy as np

from reservecli.analyses.common.declared import InputTable, Number, Unparsed
from reservecli.analyses.common.patterns import step_ages
from reservecli.analyses.common.settings import MOST_YEARS
from reservecli.core.finance.curves import YieldCurve
from reservecli.core.finance.payout import TaxFactors
from reservecli.marks import ANNUAL_RATE


class SpotRates(InputTable):
    """A yield curve."""

    term = Number("In years.", also=["maturity"], above=0, maximum=MOST_YEARS)
    rate = Number("The annual effective spot rate.", also=["spot_rate"], unit=ANNUAL_RATE)

    key = ("term",)


class PublishedTaxFactors(InputTable):
    """Tax discount factors by age."""

    age = Unparsed("Months from the start of the origin period.", also=["age_months"])
    year = Unparsed("Or the year of development, from 1.", also=["development_year"])
    tax_factor = Number("The share of unpaid losses that is deductible.", also=["factor"], above=0, maximum=1)


class TaxFactorsByOrigin(PublishedTaxFactors):
    """Tax discount factors by age, for all losses or for each origin."""

    origin = Unparsed("The origin or the block that the row is for.", also=["accident_year", "block"])


def read_curve(rows: SpotRates) -> YieldCurve:
    rows.check(np.abs(rows.rate) < 1, "rate", "write rates as decimals: 4.5% is 0.045.")
    order = np.argsort(rows.term)
    return YieldCurve(rows.term[order], rows.rate[order])


def read_tax_factors(rows: PublishedTaxFactors) -> TaxFactors:
    ages = step_ages(rows.table)
    rows.check(ages == np.round(ages), "age", "it must be a whole number.")
    order = np.argsort(ages)
    return TaxFactors(ages[order].astype(np.int64), rows.tax_factor[order])

"""Yield curves and published tax discount factors."""

from collections.abc import Iterator

import numpy as np

from reservecli.analyses.common.declared import InputTable, Number, Unparsed
from reservecli.analyses.common.patterns import step_ages
from reservecli.analyses.common.settings import MOST_YEARS
from reservecli.core.arrays import Floats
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


def doubt_terms(curve: YieldCurve, amounts: Floats, times: Floats) -> Iterator[str]:
    """Warnings that the curve's terms do not fit the payments, as when they are months."""
    terms = curve.terms
    sizes = np.abs(amounts)
    long_terms = terms[terms > 12]
    advice = "Terms are in years: divide them by 12 if they are months."
    # A curve that starts at one year is usual, even for losses that are all paid sooner.
    if len(terms) > 1 and terms[0] > 1 and sizes.any() and not sizes[times >= terms[0]].any():
        yield f"All the payments fall before the yield curve starts, at {terms[0]:g} years. {advice}"
    elif len(long_terms) > 1 and not (long_terms % 12).any():
        yield f"The yield curve's terms from {long_terms[0]:g} to {long_terms[-1]:g} are all multiples of 12. {advice}"
    beyond = sizes[times > terms[-1]].sum()
    if beyond > 0.01 * sizes.sum():
        yield (
            f"{beyond / sizes.sum():.0%} of the payments fall after the yield curve ends at {terms[-1]:g} years. They "
            "take its last rate; add longer terms to choose another."
        )


def read_tax_factors(rows: PublishedTaxFactors) -> TaxFactors:
    ages = step_ages(rows.table)
    rows.check(ages == np.round(ages), "age", "it must be a whole number.")
    order = np.argsort(ages)
    return TaxFactors(ages[order].astype(np.int64), rows.tax_factor[order])

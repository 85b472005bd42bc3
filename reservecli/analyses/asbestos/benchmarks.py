"""The benchmarks: survival ratio, market share and loss development."""

from dataclasses import dataclass

import numpy as np

from reservecli.analyses.asbestos import tables
from reservecli.analyses.asbestos.columns import IndustryPaid, PaidHistory, Premiums, Tables
from reservecli.analyses.asbestos.settings import ESTIMATES, BenchmarkSettings, IndustrySettings
from reservecli.analyses.base import Outcome
from reservecli.core.arrays import Bools, Floats, Ints
from reservecli.core.asbestos.benchmarks import Benchmark, market_shares, paid_averages, remaining_factor
from reservecli.errors import InputError, listing

_BASES = ("gross", "net")


@dataclass(frozen=True)
class History:
    """The company's payments, in the order of their years."""

    name: str
    years: Ints
    prior: Bools
    """True for the row that gathers all payments up to its year."""
    paid: dict[str, Floats]
    """By basis."""
    adjusted: dict[str, Floats]

    def recent(self, basis: str) -> float:
        return paid_averages(self.adjusted[basis][~self.prior])["last_3"]


def read_history(rows: PaidHistory) -> History:
    rows = rows.take(np.argsort(rows.year))
    name = rows.table.name
    rows.check(np.append(True, np.diff(rows.year) == 1), "year", "the year before it is missing. Add it, even if 0.")
    rows.check(
        ~rows.is_prior | (rows.year == rows.year[0]), "is_prior", "only the first year can gather earlier payments."
    )
    if rows.is_prior.all():
        raise rows.error(0, "is_prior", "there is no other year. Add the payments of at least one single year.")
    paid = {basis: getattr(rows, basis) for basis in _BASES if rows.has(basis)}
    if not paid:
        raise InputError(f"{name} needs a column 'gross', 'net' or both. It has: {listing(rows.table.columns, 30)}.")
    adjusted = {basis: amounts + getattr(rows, f"{basis}_adjustment") for basis, amounts in paid.items()}
    return History(name, rows.year, rows.is_prior, paid, adjusted)


def find_benchmarks(inputs: Tables, history: History, settings: BenchmarkSettings, outcome: Outcome) -> list[Benchmark]:
    for basis, paid in history.paid.items():
        plain, adjusted = (paid_averages(values[~history.prior]) for values in (paid, history.adjusted[basis]))
        averages = {"paid": list(plain.values()), "adjusted_paid": list(adjusted.values())}
        outcome.add(tables.PAID_AVERAGES, average=list(plain), basis=basis, **averages)
    if (years := int((~history.prior).sum())) < 5:
        outcome.note(f"{history.name} has only {years} single years, so the averages of more years take those.")
    found = _survival(history, settings, outcome)
    if settings.industry:
        found += _against_industry(inputs, history, settings, settings.industry, outcome)
    else:
        outcome.note("For the market share and loss development benchmarks, give benchmarks.industry.")
    return found


def add_benchmarks(outcome: Outcome, found: list[Benchmark], settings: BenchmarkSettings, gross_case: float) -> None:
    """`gross_case` is the summary's case reserve, or NaN."""
    stated = {"gross": settings.gross_case_reserve, "net": settings.net_case_reserve}
    cases = {"gross": gross_case, "net": np.nan} | {basis: case for basis, case in stated.items() if case is not None}
    for one in found:
        ibnr = one.reserve - cases[one.basis]
        working = {"base": one.base, "factor": one.factor, "indicated": one.indicated, "paid_since": one.paid_since}
        outcome.add(
            tables.BENCHMARKS,
            method=one.method,
            basis=one.basis,
            estimate=ESTIMATES,
            **working,
            reserve=one.reserve,
            ibnr=ibnr,
        )
    if below := [f"{one.method} ({one.basis})" for one in found if (one.reserve < np.fmax(cases[one.basis], 0)).any()]:
        outcome.warn(f"These benchmarks give a negative IBNR, at least at the low end: {listing(below)}.")


def _survival(history: History, settings: BenchmarkSettings, outcome: Outcome) -> list[Benchmark]:
    if not settings.survival_ratio:
        say = outcome.warn if settings.changed("annual_gross_paid", "annual_net_paid", "net_to_gross") else outcome.note
        say("For the survival ratio benchmark, select a ratio: --survival-ratio, or benchmarks.survival_ratio.")
        return []
    annual = {}
    for basis, selected in zip(_BASES, (settings.annual_gross_paid, settings.annual_net_paid), strict=True):
        if selected:
            annual[basis] = selected.values
        elif basis == "net" and settings.net_to_gross:
            if "gross" not in annual:
                raise InputError("benchmarks.net_to_gross needs gross payments. Give benchmarks.annual_gross_paid.")
            annual[basis] = annual["gross"] * settings.net_to_gross.values
        elif basis in history.paid and history.recent(basis) <= 0:
            outcome.warn(
                f"There is no {basis} survival ratio: the last three years' payments do not average above zero."
            )
        elif basis in history.paid:
            annual[basis] = np.full(3, history.recent(basis))
            outcome.assumptions.append((f"Annual {basis} paid", "the adjusted average of the last three years"))
    return [Benchmark("survival_ratio", basis, paid, settings.survival_ratio.values) for basis, paid in annual.items()]


def _against_industry(
    inputs: Tables, history: History, settings: BenchmarkSettings, industry: IndustrySettings, outcome: Outcome
) -> list[Benchmark]:
    basis, years = industry.basis, history.years
    if basis not in history.paid:
        raise InputError(f"The industry's figures are {basis}, so {history.name} needs a column '{basis}'.")
    if not years[0] <= industry.year <= years[-1]:
        raise InputError(
            f"benchmarks.industry.year must lie within the years of {history.name}, {years[0]}-{years[-1]}."
        )
    if not history.prior.any():
        outcome.warn(f"{history.name} has no is_prior row, so it is taken that nothing was paid before {years[0]}.")
    paid = history.paid[basis]
    to_date, since = float(paid[years <= industry.year].sum()), float(paid[years > industry.year].sum())
    industry_paid = inputs.get(IndustryPaid)
    shares = _paid_shares(industry_paid, history, basis) if industry_paid else {}
    shares["cumulative"] = to_date / industry.cumulative_paid
    premiums = inputs.get(Premiums)
    if premiums:
        premiums.check(premiums.industry >= premiums.company, "industry", "it must be at least the company's.")
        shares["premium"] = market_shares(premiums.company, premiums.industry)["weighted"]
    outcome.add(tables.MARKET_SHARES, measure=list(shares), share=list(shares.values()))
    if max(shares.values()) > 1:
        raise InputError(f"{history.name} has more paid than the whole industry. Give both in the same units.")

    selected = {"market_share": shares.get("weighted"), "premium_share": shares.get("premium")}
    factors = {method: np.full(3, share) for method, share in selected.items() if share is not None}
    if settings.market_share:
        factors = {"market_share": settings.market_share.values} | {
            k: v for k, v in factors.items() if k != "market_share"
        }
    elif "market_share" in factors:
        outcome.assumptions.append(("Market share", f"{shares['weighted']:.4%}, the ratio of sums"))
    else:
        outcome.note("For the market share benchmark, give benchmarks.market_share or benchmarks.industry.paid.")
    ultimate = industry.ultimate.values
    found = [
        Benchmark(name, basis, ultimate - industry.cumulative_paid, share, since) for name, share in factors.items()
    ]

    judgment = settings.development_adjustment.values if settings.development_adjustment else 1.0
    to_come = remaining_factor(ultimate, industry.cumulative_paid) * judgment
    found.append(Benchmark("paid_development", basis, np.full(3, to_date), to_come, since))
    if industry.incurred is not None and (incurred := settings.company_incurred) is not None:
        if incurred < to_date:
            raise InputError(f"benchmarks.company_incurred must include the {to_date:,.0f} paid by {industry.year}.")
        to_come = remaining_factor(ultimate, industry.incurred) * judgment
        found.append(Benchmark("incurred_development", basis, np.full(3, incurred), to_come, since, incurred - to_date))
    return found


def _paid_shares(rows: IndustryPaid, history: History, basis: str) -> dict[str, float]:
    rows.require(basis)
    paid = getattr(rows, basis)
    rows.check(paid > 0, basis, "it must be above 0.")
    single = ~history.prior
    _, ours, theirs = np.intersect1d(history.years[single], rows.year, return_indices=True)
    if not len(ours):
        raise InputError(f"{rows.table.name} and {history.name} have no single year in common. Add the missing years.")
    return market_shares(history.paid[basis][single][ours], paid[theirs])

"""The `uncollectible` command."""

from dataclasses import replace

import numpy as np

from reservecli.analyses.base import Analysis, Context, Outcome, Segments, Task
from reservecli.analyses.common import reserves
from reservecli.analyses.estimate import Estimate
from reservecli.analyses.uncollectible.book import Book, read_book
from reservecli.analyses.uncollectible.settings import UncollectibleSettings
from reservecli.analyses.uncollectible.trace import TRIAL_LEDGER, TRIAL_RATES, add_trial
from reservecli.charts import Bars, Line, Plot, Rule
from reservecli.core.arrays import Floats
from reservecli.core.finance.cash_flows import CashFlows
from reservecli.core.risk.distributions import Sample
from reservecli.core.uncollectible.exact import expected_bad_debt
from reservecli.core.uncollectible.failures import BLOCK_SIZE, Process, Trials, draw, gather
from reservecli.errors import InputError, listing
from reservecli.parts import gives
from reservecli.results import AMOUNT, INTEGER, PERCENT, TEXT, TableSpec

_MOST_KEPT = 100_000_000
"""Simulations times reinsurers."""
_CHARTED = 12

_FIGURES = {
    "recoverable": AMOUNT,
    "offset": AMOUNT,
    "unsecured": AMOUNT,
    "reserve": AMOUNT,
    "total_se": AMOUNT,
    "simulated_mean": AMOUNT,
    "reserve_simulation_se": AMOUNT,
    "failure_probability": PERCENT,
    "loss_probability": PERCENT,
    "simple_estimate": AMOUNT,
    "schedule_f": AMOUNT,
}
_PRINTED = ["recoverable", "unsecured", "reserve", "loss_probability"]

BY_REINSURER = TableSpec(
    "by_reinsurer",
    "By reinsurer",
    {"reinsurer": TEXT, "rating": TEXT, **_FIGURES},
    terminal=["reinsurer", "rating", *_PRINTED],
)
TOTALS = TableSpec(
    "totals", "Totals", _FIGURES, terminal=[*_PRINTED, "total_se"], first_page=[gives("separate", "reserve")]
)
QUANTILES = replace(reserves.SIMULATED_QUANTILES, title="Quantiles of the bad debt")
CASH_FLOWS = replace(reserves.CASH_FLOWS.with_columns(due=AMOUNT), title="Expected bad debt by calendar year")
SIMULATIONS = TableSpec("simulations", "Simulations", {"simulation": INTEGER, "reserve": AMOUNT}, bulk=True)
REINSURER_SIMULATIONS = TableSpec(
    "reinsurer_simulations", "Simulations by reinsurer", {"reinsurer": TEXT, **SIMULATIONS.columns}, bulk=True
)


def load(context: Context[UncollectibleSettings]) -> Segments[Book]:
    book = read_book(context)
    if context.settings.simulations * len(book.reinsurers) > _MOST_KEPT:
        raise InputError(
            f"Lower simulations to {_MOST_KEPT // len(book.reinsurers):,} or fewer for so many reinsurers."
        )
    return Segments.single(book)


def compute(task: Task[UncollectibleSettings, Book]) -> Outcome:
    settings, book, outcome = task.settings, task.data, Outcome()
    weights = settings.industry_weight, settings.industry_persistence, settings.reinsurer_persistence
    process = Process(settings.mode, *weights, settings.correlation)
    if book.draws:
        add_trial(outcome, book, book.draws, process)
    trials = gather(task.simulate(draw, settings.simulations, book.reinsurers, process, block_size=BLOCK_SIZE))
    expected = trials.by_period / settings.simulations
    if settings.mode == "permanent":
        expected = _exact(book, expected, outcome)
    total, flows = Sample(trials.bad_debt.sum(axis=0)), CashFlows(12, expected.sum(axis=0)[None, :])

    totals = _add_figures(outcome, book, trials, total, expected.sum(axis=1))
    outcome.add(QUANTILES, **reserves.quantile_columns(total, settings.levels))
    outcome.add(CASH_FLOWS, **reserves.cash_flow_columns(flows, 12 * int(book.years[0])), due=book.due.sum(axis=0))
    if settings.save_simulations:
        numbers = np.arange(1.0, settings.simulations + 1)
        outcome.add(SIMULATIONS, simulation=numbers, reserve=total.values)
        for reinsurer, values in zip(book.reinsurers, trials.bad_debt, strict=True):
            outcome.add(REINSURER_SIMULATIONS, reinsurer=reinsurer.name, simulation=numbers, reserve=values)
    _conclude(outcome, totals, total, settings, len(book.reinsurers))
    outcome.estimate = Estimate(totals["reserve"], total, cash_flows=flows)
    if task.charted:
        outcome.charts += _charts(book, expected, total)
    return outcome


def _exact(book: Book, simulated: Floats, outcome: Outcome) -> Floats:
    """Reinsurers by years. The simulated means stand in where there are too many paths."""
    expected, inexact = simulated.copy(), []
    for place, reinsurer in enumerate(book.reinsurers):
        parts = [expected_bad_debt(account, reinsurer.rating) for account in reinsurer.accounts]
        if len(found := [part for part in parts if part is not None]) < len(parts):
            inexact.append(reinsurer.name)
        else:
            expected[place] = np.sum(found, axis=0)
    if inexact:
        outcome.warn(f"The reserve is simulated, as there are too many failure shares to sum, for: {listing(inexact)}.")
    else:
        outcome.assumptions.append(("Reserve", "the exact mean at the given failure rates, whatever the seed"))
    return expected


def _add_figures(outcome: Outcome, book: Book, trials: Trials, total: Sample, reserve: Floats) -> dict[str, float]:
    recoverable, count = book.due.sum(axis=1), trials.bad_debt.shape[1]
    additive = {"recoverable": recoverable, "offset": book.offset, "unsecured": book.unsecured, "reserve": reserve}
    additive["simple_estimate"] = recoverable * [reinsurer.rating.yearly_loss for reinsurer in book.reinsurers]
    if book.statutory is not None:
        additive["schedule_f"] = book.statutory
    columns = {name: np.append(values, values.sum()) for name, values in additive.items()}
    samples = [*map(Sample, trials.bad_debt), total]
    columns["simulated_mean"] = np.array([sample.mean for sample in samples])
    columns["total_se"] = np.array([sample.sd for sample in samples])
    columns["reserve_simulation_se"] = columns["total_se"] / np.sqrt(count)
    columns["failure_probability"] = trials.failures / count
    # Offsets that just cover a default can miss it by a rounding error, which is no loss.
    rounding = 1e-12 * columns["recoverable"]
    columns["loss_probability"] = np.array(
        [(s.values > least).mean() for s, least in zip(samples, rounding, strict=True)]
    )
    order = np.argsort(-reserve, kind="stable")
    names, ratings = [book.reinsurers[at].name for at in order], [book.ratings[at] for at in order]
    outcome.add(BY_REINSURER, reinsurer=names, rating=ratings, **{name: v[order] for name, v in columns.items()})
    totals = {name: float(values[-1]) for name, values in columns.items()}
    outcome.add(TOTALS, **totals)
    return totals


def _conclude(
    outcome: Outcome, totals: dict[str, float], total: Sample, settings: UncollectibleSettings, reinsurers: int
) -> None:
    error = "" if settings.mode == "permanent" else f" (simulation error {totals['reserve_simulation_se']:,.0f})"
    outcome.findings.append(
        f"Of {totals['recoverable']:,.0f} recoverable, {totals['reserve']:,.0f}{error} is expected to go uncollected. "
        f"The chance of any loss is {totals['loss_probability']:.1%}, and the 99th percentile is "
        f"{total.quantile(0.99):,.0f}."
    )
    if "schedule_f" in totals:
        outcome.findings.append(
            f"The Schedule F provision under the rules of 2002, which are not today's, is {totals['schedule_f']:,.0f}."
        )
    if reinsurers > 1 and not settings.correlation:
        outcome.findings.append(
            "Reinsurers fail almost independently here, so the high quantiles hold almost no systemic risk. Set "
            "correlation to add it."
        )
    if settings.mode == "paper":
        outcome.warn(
            "Mode paper all but rules out failure after the first years, and has defaults repaid, so its reserve is "
            "far too low. Use it only to trace the paper's example."
        )
    elif settings.changed("reinsurer_persistence"):
        outcome.warn("reinsurer_persistence has no effect outside mode paper.")


def _charts(book: Book, expected: Floats, total: Sample) -> list[Plot]:
    reserve = expected.sum(axis=1)
    largest = np.argsort(-reserve, kind="stable")[:_CHARTED]
    bars = Bars([book.reinsurers[at].name for at in largest], reserve[largest])
    charts = [
        Plot("Largest reserves by reinsurer", "", "Reserve", [bars]),
        Plot("Expected bad debt by year", "Calendar year", "Bad debt", [Bars(book.years, expected.sum(axis=0))]),
    ]
    # Most trials lose nothing, so a density would be one spike.
    if (top := float(total.quantile(0.999))) > 0:
        amounts = np.linspace(0, top, 300)
        layers = (Line(amounts, 1 - total.cdf(amounts)), Rule(float(reserve.sum()), "Reserve"))
        charts.append(Plot("Chance of a greater loss", "Bad debt", "Chance", layers, "number", "percent"))
    return charts


ANALYSIS = Analysis(
    title="Uncollectible reinsurance",
    settings=UncollectibleSettings,
    tables=[BY_REINSURER, TOTALS, QUANTILES, CASH_FLOWS, TRIAL_LEDGER, TRIAL_RATES, SIMULATIONS, REINSURER_SIMULATIONS],
    load=load,
    compute=compute,
    data_key="recoveries",
    threaded=True,
    example="reservecli uncollectible -c configs/uncollectible.yaml --correlation 0.25",
)

"""The `capital` command."""

from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from reservecli.analyses.base import Analysis, Context, Mapper, Outcome, Segments, Task
from reservecli.analyses.capital import pricing, report, tables
from reservecli.analyses.capital.book import Book
from reservecli.analyses.capital.choice import ALLOCATING, choose_methods, unused_settings
from reservecli.analyses.capital.inputs import load_book
from reservecli.analyses.capital.settings import CapitalSettings
from reservecli.core.capital import moments, scenarios
from reservecli.core.capital.allocation import Allocation, by_standard_deviation
from reservecli.core.capital.measures import Measure
from reservecli.core.capital.moments import Moments
from reservecli.core.capital.scenarios import Outcomes
from reservecli.errors import SegmentError, listing

_FEW = 50


@dataclass(frozen=True)
class Inputs:
    methods: list[str]
    book: Book | None


def load(context: Context[CapitalSettings]) -> Segments[Inputs]:
    methods = choose_methods(context.settings)
    if unused := unused_settings(context.settings, methods):
        context.overall.warn(f"These settings have no effect on {', '.join(methods)} here: {', '.join(unused)}.")
    return Segments.single(Inputs(methods, load_book(context)))


@dataclass
class _Allocator:
    settings: CapitalSettings
    book: Book
    outcome: Outcome
    spread: Mapper

    @cached_property
    def measure(self) -> Measure:
        s = self.settings
        return Measure(
            s.risk_measure, s.confidence_level, s.half_width, s.wang_lambda or 0.0, s.threshold or 0.0, self.book.custom
        )

    def __post_init__(self) -> None:
        self._co_measure: Allocation | None = None

    def allocate(self, method: str) -> Allocation:
        settings, risks = self.settings, self.book.risks
        if method in ("myers_read", "shapley", "shapley_hybrid"):
            return self._on_moments(method, risks) if isinstance(risks, Moments) else self._constant_default(risks)
        if isinstance(risks, Outcomes) and method != "sd" and settings.risk_measure != "sd":
            found = self._co_measure = self._co_measure or scenarios.co_measure(risks, self.measure, self.spread)
            if method == "gross_up":
                found = scenarios.grossed_up(risks, self.measure, found, settings.pieces, self.spread)
        else:
            found = self._by_sd(settings.pieces if method == "gross_up" else None)
            if settings.optimal_mix or settings.multiple is None:
                return found  # Its total is already the capital.
        return found if settings.capital is None else found.scaled_to(settings.capital)

    def _by_sd(self, pieces: int | None) -> Allocation:
        risks, count = self.book.risks, len(self.book.lines)
        process = risks.process_variance[:count] if isinstance(risks, Moments) else np.zeros(count)
        if len(self.book.names) > count:
            self.outcome.note("sd and gross_up leave out the risk of the assets.")
        sd = np.sqrt(np.maximum(risks.covariance.sum(), 0))
        multiple = self.settings.multiple or float(np.divide(self.settings.capital or 0.0, sd))
        return by_standard_deviation(risks.covariance, process, multiple, pieces)

    def _on_moments(self, method: str, risks: Moments) -> Allocation:
        given = (risks, self.settings.capital, self.settings.default_ratio)
        if method == "shapley":
            found, all_of = moments.shapley(*given)
            names = ["+".join(compress(self.book.names, row)) for row in all_of.members[1:].tolist()]
            figures = {"volatility": all_of.volatility[1:], "capital_ratio": all_of.capital_ratio[1:]}
            self.outcome.add(tables.COALITIONS, coalition=names, **figures)
            return found
        if skewed := list(compress(self.book.lines, risks.cv > 1)):
            self.outcome.warn(
                f"The cv of {listing(skewed)} is above 1. Myers-Read from moments tends to give so skewed a line too "
                "little capital; scenarios would serve better."
            )
        return moments.myers_read(*given) if method == "myers_read" else moments.shapley_hybrid(*given)

    def _constant_default(self, risks: Outcomes) -> Allocation:
        if others := list(compress(self.book.lines, self.book.loss <= 0)):
            raise SegmentError(f"every line needs a positive mean, unlike {listing(others)}. Choose some with `lines`.")
        return scenarios.constant_default(risks, self.settings.capital, self.settings.default_ratio, self.spread)


def compute(task: Task[CapitalSettings, Inputs]) -> Outcome:
    settings, methods, book, outcome = task.settings, task.data.methods, task.data.book, Outcome()
    if book:
        allocator = _Allocator(settings, book, outcome, task.map)
        if found := _allocate(allocator, [method for method in methods if method in ALLOCATING]):
            tables.add_allocations(outcome, book, found, settings)
            outcome.findings += report.findings(book, found)
            outcome.charts += report.chart(book, found) if task.charted else []
        if "value_impact" in methods and isinstance(book.risks, Outcomes):
            weights = scenarios.measure_weights(book.risks, allocator.measure)
            _warn_if_few(outcome, "value_impact", scenarios.carrying(weights))
            pricing.add_value_impact(outcome, book, book.risks, weights, settings)
    if "homogeneity" in methods and settings.homogeneity:
        pricing.add_homogeneity(outcome, settings.homogeneity)
    if "cost_load" in methods and settings.cost_load:
        pricing.add_cost_load(outcome, settings.cost_load)
    return outcome


def _allocate(allocator: _Allocator, methods: list[str]) -> dict[str, Allocation]:
    """A method that was asked for by name must succeed. One that ran by default may drop out, with a warning."""
    outcome, found, failures = allocator.outcome, {}, []
    for method in methods:
        try:
            found[method] = allocator.allocate(method)
        except SegmentError as error:
            failures.append(f"{method} cannot be used: {error}")
    if failures and (allocator.settings.methods or not found):
        raise SegmentError(failures[0])
    outcome.warn(*failures)
    for method, allocation in found.items():
        _warn_if_few(outcome, method, allocation.figures.get("scenarios_used", _FEW))
    if "myers_read" in found or "rmk" in found:
        outcome.note(
            "myers_read and rmk price growth that scales a line's outcomes, as a larger share of the same risks does. "
            "Growth by adding insureds needs less capital than they show."
        )
    return found


def _warn_if_few(outcome: Outcome, method: str, count: float) -> None:
    if count < _FEW:
        outcome.warn(f"{method} rests on only {count:.0f} of the scenarios. If they are simulated, use more of them.")


ANALYSIS = Analysis(
    title="Capital allocation",
    settings=CapitalSettings,
    tables=[
        tables.COMPARISON,
        tables.SUMMARY,
        tables.ALLOCATION,
        tables.MIX,
        tables.CORRELATIONS,
        tables.COALITIONS,
        pricing.VALUE_IMPACT,
        pricing.HOMOGENEITY,
        pricing.COST_LOAD,
    ],
    load=load,
    compute=compute,
    data_key="scenarios.path",
    threaded=True,
    example="reservecli capital sample_data/capital/scenarios.csv --capital 100",
)

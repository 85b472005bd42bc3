"""The `dfa` command."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np

from reservecli.analyses.base import Analysis, Context, Outcome, Segments, Task
from reservecli.analyses.dfa import report, tables
from reservecli.analyses.dfa.economy import load_economy
from reservecli.analyses.dfa.inputs import INVESTMENTS, TAX, load_model
from reservecli.analyses.dfa.settings import DfaSettings
from reservecli.analyses.dfa.shape_test import SHAPE, add_shapes, checked_shape, load_shapes
from reservecli.analyses.estimate import Estimate
from reservecli.core.arrays import Floats
from reservecli.core.dfa import projection
from reservecli.core.dfa.economy import Economy, Scenarios
from reservecli.core.dfa.projection import BLOCK_SIZE, Markets, Model, Projected
from reservecli.core.dfa.reinsurance import Terms
from reservecli.core.dfa.shape import MATURITIES, Shape, future_curves
from reservecli.core.risk.distributions import Sample
from reservecli.errors import InputError

_FEW = 5000
_FEW_ECONOMIES = 1000
_MOST_HELD = 400_000_000
"""Figures in memory at once: 3.2 GB."""
_COMPANY_ONLY = (
    *("horizon_years", "inflation", "expected_inflation", "equity", "growth", "correlation"),
    *("carried", "tax_rate", "minimum_surplus"),
)
_UNSTABLE = "The economy gives yields, prices or returns that cannot be. Check the units of its parameters."


@dataclass(frozen=True)
class Inputs:
    economy: Economy | Scenarios | None
    model: Model | None
    shapes: Mapping[str, Shape]
    simulations: int


def load(context: Context[DfaSettings]) -> Segments[Inputs]:
    settings, overall = context.settings, context.overall
    economy, shapes, size = load_economy(context), load_shapes(context), settings.simulations
    model = None if settings.surplus is None else load_model(context, settings.surplus)
    if model is None and (idle := settings.changed(*_COMPANY_ONLY, "confidence_level", "levels", "save_simulations")):
        overall.warn(f"Without a surplus only the shape test runs, so these have no effect: {', '.join(idle)}.")
    if settings.changed("compounding") and not (settings.scenarios or shapes or settings.save_simulations):
        overall.warn("compounding has no effect: it is for scenarios and shape_test, and none is read or saved.")
    if model and isinstance(economy, Scenarios):
        count = economy.curves.shape[2]
        size = -(-size // count) * count
        overall.assumptions.append(("Economic scenarios", f"{count:,}, each used {size // count:,} times"))
        if count < _FEW_ECONOMIES:
            overall.warn(f"There are only {count:,} economic scenarios, so the tails say little about economic risk.")
        if size != settings.simulations:
            overall.note(f"simulations is raised to {size:,}, to use each of the {count:,} scenarios equally often.")
    if size < _FEW and (model or isinstance(economy, Economy)):
        overall.warn(f"{size:,} simulations are few for the tails. Use at least {_FEW:,}.")
    if model and economy:
        _check_memory(model, economy, settings, size)
    return Segments.single(Inputs(economy, model, shapes, size))


def _check_memory(model: Model, economy: Economy | Scenarios, settings: DfaSettings, size: int) -> None:
    combinations = len(model.cases) * len(model.weights)
    saved = 7 * combinations + 6 * len(economy.maturities) + 40 if settings.save_simulations else 0
    each = settings.horizon_years * (combinations + len(model.terms) + 5 + saved) + 2 * len(model.company.lines)
    if size * each > _MOST_HELD:
        raise InputError(
            f"{size:,} simulations of {combinations:,} combinations over {settings.horizon_years} years would not "
            f"fit in memory. Lower simulations to {_MOST_HELD // each:,}, or have fewer cases, strategies or years"
            + (", or turn off save_simulations." if saved else ".")
        )


def compute(task: Task[DfaSettings, Inputs]) -> Outcome:
    settings, inputs, outcome = task.settings, task.data, Outcome()
    economy = inputs.economy
    if isinstance(economy, Economy):
        maturities = np.array([0.25, 0.5, 1, 2, 3, 5, 7, 10, *(term for term in settings.bond_terms if term > 10)])
        yields = economy.rates.yields(economy.rates.start(1), maturities)[:, 0]
        outcome.add(tables.YIELD_CURVE, maturity=maturities, **{"yield": yields})
    if economy and inputs.model:
        _project(task, economy, inputs.model, outcome)
    if test := settings.shape_test:
        own = {}
        if isinstance(economy, Economy):
            blocks = task.simulate(future_curves, inputs.simulations, economy.rates, test.years, block_size=BLOCK_SIZE)
            if not all(np.isfinite(block).all() for block in blocks):
                raise InputError(_UNSTABLE)
            own["model"] = checked_shape(np.concatenate(blocks, axis=1), "interest_rates")
        elif economy:
            own["scenarios"] = checked_shape(economy.yields(test.years, MATURITIES), "scenarios")
        add_shapes(outcome, {**own, **inputs.shapes}, task.charted)
    return outcome


def _project(task: Task[DfaSettings, Inputs], economy: Economy | Scenarios, model: Model, outcome: Outcome) -> None:
    settings, size, opening = task.settings, task.data.simulations, model.company.surplus
    if isinstance(economy, Scenarios):  # The shape test may have read later years.
        years = slice(settings.horizon_years)
        economy = replace(economy, inflation=economy.inflation[years], equity_return=economy.equity_return[years])
    keep = settings.save_simulations and isinstance(economy, Economy)
    markets = task.simulate(projection.meet_economy, size, economy, model.terms, keep, block_size=BLOCK_SIZE)
    if not all(
        np.isfinite(one.growth).all() and np.isfinite(one.index).all() and one.index.min() > 0 for one in markets
    ):
        raise InputError(_UNSTABLE)
    mean_index = np.sum([one.index.sum(axis=1) for one in markets], axis=0) / size
    # Reinsurers foresee a stress no better than the company, so their prices allow only for inflation's spread.
    terms = _reinsurance_terms(task, model, markets, mean_index)
    index = mean_index
    if settings.expected_inflation is not None:
        index = (1 + settings.expected_inflation) ** np.arange(1.0, settings.horizon_years + 1)
        outcome.assumptions.append(("Mean inflation", _yearly(mean_index)))
    project = partial(
        projection.project, model=model, expected_index=index, terms=terms, keep_accounts=settings.save_simulations
    )
    blocks = list(task.map(project, markets))
    for one in markets:
        if one.scenarios:
            outcome.add(tables.SCENARIOS, **tables.scenario_columns(one.scenarios, one.block.first, settings))
    del markets

    names = list(product(settings.cases, settings.strategies))
    pieces = [[block.surplus[at] for block in blocks] for at in np.ndindex(len(model.cases), len(model.weights))]
    summarise = partial(
        tables.summarise,
        opening=opening,
        minimum=settings.minimum_surplus,
        level=settings.confidence_level,
        levels=settings.levels,
    )
    summaries = dict(zip(names, task.map(summarise, pieces), strict=True))
    selected = names[model.selected[0] * len(model.weights) + model.selected[1]]
    surplus = np.concatenate([block.surplus[model.selected][-1] for block in blocks])
    tables.add_surplus(outcome, summaries, settings, size)
    tables.add_accounts(outcome, blocks, size)
    tables.add_company(outcome, model, terms, settings)
    outcome.findings += report.findings(summaries, selected, settings)
    if model.company.carried is not None and not np.isclose(model.company.carried, model.company.indicated):
        outcome.findings.append(report.carried_finding(model.company))
    outcome.estimate = _estimate(model, blocks, surplus)
    if settings.inflation or index[-1] != 1:
        outcome.assumptions.append(("Expected inflation", _yearly(index)))
    if task.charted:
        outcome.charts += report.charts(summaries, selected, Sample(surplus), settings)
    if settings.save_simulations:
        numbers = np.arange(1.0, size + 1)
        for (case, strategy), own in zip(names, pieces, strict=True):
            for year, row in enumerate(np.concatenate(own, axis=1), 1):
                outcome.add(
                    tables.SIMULATIONS, case=case, strategy=strategy, year=year, simulation=numbers, surplus=row
                )


def _yearly(index: Floats) -> str:
    return f"{index[-1] ** (1 / len(index)) - 1:.2%} a year"


def _reinsurance_terms(
    task: Task[DfaSettings, Inputs], model: Model, markets: Sequence[Markets], index: Floats
) -> list[list[Terms]]:
    company, terms, totals = model.company, [], []
    if any(case.programme.stop_loss for case in model.cases):
        totals = list(task.map(partial(projection.stop_loss_totals, model=model, expected_index=index), markets))
    for at, (name, case) in enumerate(zip(task.settings.cases, model.cases, strict=True)):
        recoveries = list(np.sum([block[at] for block in totals], axis=0) / task.data.simulations) if totals else []
        terms.append(case.programme.terms(company, recoveries))
        invested = company.surplus
        if case.liabilities != "none":
            invested += company.opening_reserve + projection.net_premium(company, terms[-1]).sum()
        if invested <= 0:
            raise InputError(
                f"In case {name} there is nothing to invest: surplus, reserves and net premium come to "
                f"{invested:,.0f}. Check the surplus and the price of reinsurance."
            )
    return terms


def _estimate(model: Model, blocks: Sequence[Projected], surplus: Floats) -> Estimate:
    """The parts are each line's expected claims plus its unexpected loss, the shortfall in investment income, and tax.

    Their total moves one for one against surplus. It is not a reserve's distribution, so none is given.
    """
    lines = model.company.lines
    losses = np.concatenate([block.underwriting_loss for block in blocks], axis=1)
    tax = np.concatenate([block.tax for block in blocks])
    shortfall = -surplus - losses.sum(axis=0) - tax
    losses += (np.sum([block.claims for block in blocks], axis=0) / len(surplus) - losses.mean(axis=1))[:, None]
    parts = {line.name: Sample(own) for line, own in zip(lines, losses, strict=True)}
    parts[INVESTMENTS] = Sample(shortfall - shortfall.mean())
    if model.company.tax_rate:
        parts[TAX] = Sample(tax - tax.mean())
    return Estimate(model.company.indicated, parts=parts)


ANALYSIS = Analysis(
    title="Dynamic financial analysis",
    settings=DfaSettings,
    tables=[
        tables.SUMMARY,
        tables.BY_YEAR,
        tables.QUANTILES,
        tables.LINES,
        tables.REINSURANCE,
        SHAPE,
        tables.YIELD_CURVE,
        tables.SIMULATIONS,
        tables.SCENARIOS,
        tables.ACCOUNTS,
        tables.SIMULATED_ACCOUNTS,
    ],
    load=load,
    compute=compute,
    data_key=None,
    threaded=True,
    example="reservecli dfa -c configs/dfa.yaml",
)

"""The `self-insurance` command."""

import numpy as np

from reservecli.analyses.base import Analysis, Outcome, Task
from reservecli.analyses.common import reserves
from reservecli.analyses.estimate import Estimate
from reservecli.analyses.self_insurance import report, tables
from reservecli.analyses.self_insurance.inputs import Trust, load
from reservecli.analyses.self_insurance.settings import SelfInsuranceSettings
from reservecli.core.finance.cash_flows import CashFlows
from reservecli.core.finance.discounting import discount_factors
from reservecli.core.risk.distributions import Sample
from reservecli.core.self_insurance.position import Position


def compute(task: Task[SelfInsuranceSettings, Trust]) -> Outcome:
    settings = task.settings
    trust = task.data
    position = _simulate(task)
    flows = CashFlows(12, position.earlier_payments[None, :])

    outcome = Outcome()
    tables.add_funding(outcome, position, settings.levels)
    totals = tables.add_totals(outcome, trust, position)
    tables.add_years(outcome, trust, position)
    outcome.add(tables.QUANTILES, **reserves.quantile_columns(position.reserve, settings.levels))
    by_year = reserves.cash_flow_columns(flows, 12 * trust.target_year)
    outcome.add(tables.CASH_FLOWS, **by_year, target_year_amount=position.coming_payments)
    tables.add_bins(outcome, position)
    tables.add_parameters(outcome, trust)
    if settings.save_simulations:
        tables.add_simulations(outcome, position)
    outcome.findings.append(report.funding_finding(position, settings.levels))
    report.conclude(outcome, trust, totals)
    outcome.estimate = Estimate(position.reserve.mean, position.reserve, cash_flows=flows)
    if task.charted:
        outcome.charts += report.charts(position, trust.target_year)
    return outcome


def _simulate(task: Task[SelfInsuranceSettings, Trust]) -> Position:
    from reservecli.core.self_insurance.simulation import BLOCK_SIZE, draw, gather

    settings = task.settings
    trust = task.data
    count = settings.simulations
    discounts = discount_factors(np.arange(trust.model.periods) + settings.timing, settings.discount_rate)
    trials = gather(task.simulate(draw, count, trust.years, trust.model, discounts, block_size=BLOCK_SIZE))
    return Position(
        reserve=Sample(trials.reserve),
        present_value=Sample(trials.present_value),
        assets=settings.assets,
        paid=trials.paid / count,
        is_earlier=np.array([year.age > 0 for year in trust.years]),
        exhaustion_probability=trials.exhausted / count,
        discounts=discounts,
    )


ANALYSIS = Analysis(
    title="Self-insurance trust funding",
    settings=SelfInsuranceSettings,
    tables=tables.ALL,
    load=load,
    compute=compute,
    data_key="years",
    threaded=True,
    example="reservecli self-insurance -c configs/self-insurance.yaml --levels 0.75,0.9",
)

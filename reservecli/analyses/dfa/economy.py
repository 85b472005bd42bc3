"""The economy of a run: a model's, or the user's own scenarios."""

import numpy as np

from reservecli.analyses.base import Context, Outcome
from reservecli.analyses.common.curves import SpotRates, read_curve
from reservecli.analyses.dfa.economy_settings import (
    AndersenLundSettings,
    CirSettings,
    EconomicScenarios,
    HullWhiteSettings,
    YearlyChangeSettings,
)
from reservecli.analyses.dfa.scenario_table import read_scenarios
from reservecli.analyses.dfa.settings import DfaSettings
from reservecli.core.dfa.andersen_lund import AndersenLund, Factor, RiskProcess
from reservecli.core.dfa.cir import Cir
from reservecli.core.dfa.economy import Economy, EquityModel, InflationModel, RateModel, Scenarios, YearlyChange
from reservecli.core.dfa.todays_curve import FittedToCurve, NormalRate
from reservecli.errors import InputError

_LONG_FIRST_TERM = 3
"""A curve in months starts at 3 or 6."""


def load_economy(context: Context[DfaSettings]) -> Economy | Scenarios | None:
    settings = context.settings
    economy: Economy | Scenarios
    if settings.scenarios:
        rows = EconomicScenarios.read(context, settings.scenarios, "scenarios")
        economy = read_scenarios(rows, settings, context.overall)
        has_inflation = rows.has("inflation")
        has_equity = rows.has("equity_return")
        if not has_inflation:
            context.overall.note(f"{rows.table.name} has no inflation column, so inflation is always as expected.")
    elif settings.interest_rates:
        economy = _modelled(context, _rate_model(settings.interest_rates, context.overall))
        has_inflation = bool(settings.inflation)
        has_equity = bool(settings.equity)
    else:
        return None
    for name, mix in settings.strategies.items():
        if mix.get("equity") and not has_equity:
            raise InputError(f"Strategy {name} holds equity. Give `equity`, or scenarios with an equity_return column.")
    for name, case in settings.cases.items():
        if case.reserve_inflation and not has_inflation:
            raise InputError(f"Case {name} has reserve_inflation. Give `inflation`, or scenarios with that column.")
    if settings.expected_inflation is not None and not has_inflation:
        raise InputError("expected_inflation needs an actual one. Give `inflation`, or scenarios with that column.")
    if settings.expected_inflation is None and _has_certain_inflation(economy):
        context.overall.warn(
            "Inflation is the same in every scenario, so all of it counts as expected, and it changes nothing. For a "
            "stress, set expected_inflation to what premiums and reserves allow for."
        )
    return economy


def _has_certain_inflation(economy: Economy | Scenarios) -> bool:
    if isinstance(economy, Scenarios):
        return bool(economy.inflation.any() and not np.ptp(economy.inflation, axis=1).any())
    model = economy.inflation
    return isinstance(model, YearlyChange) and model.mean != 0 and model.volatility == 0


def _modelled(context: Context[DfaSettings], rates: RateModel) -> Economy:
    settings = context.settings
    if settings.yield_curve:
        rows = SpotRates.read(context, settings.yield_curve, "yield_curve")
        curve = read_curve(rows)
        if len(rows) > 1 and curve.terms[0] >= _LONG_FIRST_TERM:
            context.overall.warn(
                f"{rows.table.name} starts at {curve.terms[0]:g} years, so all shorter yields are taken to be that "
                "one. Check that its terms are in years."
            )
        rates = FittedToCurve(rates, curve)
    inflation: InflationModel | YearlyChange | None = None
    if isinstance(settings.inflation, YearlyChangeSettings):
        inflation = YearlyChange(**dict(settings.inflation))
    elif settings.inflation:
        inflation = InflationModel(**dict(settings.inflation))
        if inflation.lag_mean > 0.99 and settings.horizon_years > 3:
            context.overall.warn(
                "The inflation regression is close to a random walk, so beyond three years its spread is implausibly "
                "wide, with much deflation. Shorten the horizon, or give your own scenarios."
            )
    equity: EquityModel | YearlyChange | None = None
    if isinstance(settings.equity, YearlyChangeSettings):
        equity = YearlyChange(**dict(settings.equity))
    elif settings.equity:
        equity = EquityModel(**dict(settings.equity))
    longest = max(*settings.bond_terms, 10 if settings.save_simulations else 1)
    return Economy(rates, inflation, equity, settings.horizon_years, np.array([0.25, *range(1, longest + 1)]))


def _rate_model(rates: CirSettings | AndersenLundSettings | HullWhiteSettings, overall: Outcome) -> RateModel:
    if isinstance(rates, HullWhiteSettings):
        return NormalRate(rates.speed, rates.volatility)
    if isinstance(rates, CirSettings):
        return Cir(**rates.model_dump(exclude={"model"}))
    process = RiskProcess(**dict(rates.risk_process or {}))
    if rates.mean_rate.speed <= rates.mean_rate_risk_price + 3 * abs(process.mean_rate_sd):
        overall.warn(
            "In pricing, the mean rate may stop reverting, which can make long yields very high: mean_rate.speed is "
            "not above mean_rate_risk_price plus three times risk_process.mean_rate_sd."
        )
    return AndersenLund(
        rates.initial_rate,
        rates.speed,
        rates.elasticity,
        Factor(**dict(rates.log_variance)),
        Factor(**dict(rates.mean_rate)),
        rates.risk_price,
        rates.mean_rate_risk_price,
        process,
    )

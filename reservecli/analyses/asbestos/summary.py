"""The tables of all the components together, and the estimate that other commands take."""

from collections.abc import Mapping

import numpy as np

from reservecli.analyses.asbestos import tables
from reservecli.analyses.asbestos.modelled import Modelled
from reservecli.analyses.asbestos.settings import ESTIMATES, AsbestosSettings
from reservecli.analyses.asbestos.unmodelled import Component
from reservecli.analyses.base import Outcome
from reservecli.analyses.common import checked
from reservecli.analyses.common.reserves import cash_flow_columns, quantile_columns
from reservecli.analyses.estimate import Estimate, Recoveries, Stated
from reservecli.core.arrays import Floats
from reservecli.core.asbestos.totals import (
    MODELLED,
    Payments,
    Summary,
    cession_shares,
    expected_payments,
    net,
    recoveries_by_treaty,
)
from reservecli.core.finance.cash_flows import CashFlows
from reservecli.core.risk.distributions import Sample

UNNAMED = "unnamed"
"""Stands for the reinsurers of treaties that name none."""


def summarise(
    modelled: Modelled | None, others: Mapping[str, Component], settings: AsbestosSettings, outcome: Outcome
) -> Summary:
    components = {}
    cases = {}
    known = cession_shares(0, 1)
    if modelled:
        components[MODELLED] = modelled.estimates
        cases[MODELLED] = modelled.case_reserve
        if modelled.gross:
            known = modelled.estimates[:, 1] / modelled.gross
    stated = {str(name): cession for name, cession in settings.cessions.items()}
    for name, component in others.items():
        if cession := stated.get(name):
            shares = cession_shares(cession.ceded, cession.collectible)
        else:
            # Treaties on direct policies say nothing about the retrocession of assumed business.
            shares = cession_shares(0, 1) if name == "assumed" else known
            words = f"{shares[1]:.1%}, as for the modelled insureds" if shares[1] else "nothing"
            outcome.assumptions.append((f"Ceded of {name}", words))
        components[name], cases[name] = np.outer(shares, component.gross), component.case_reserve
        if component.gross[1] < component.case_reserve:
            outcome.warn(f"The medium IBNR of {name} is negative.")
    summary = Summary(components, cases)

    for place, estimate in enumerate(ESTIMATES):
        for name, amounts in components.items():
            outcome.add(tables.BY_COMPONENT, estimate=estimate, component=name, **_row(amounts[:, place], cases[name]))
    outcome.add(tables.SUMMARY, estimate=ESTIMATES, **_row(summary.total, summary.case_reserve))
    medium, (low, _, high) = _row(summary.total[:, 1], summary.case_reserve), summary.total[0]
    spread = {"modelled_se": sample.sd} if modelled and (sample := modelled.sample) else {}
    outcome.add(tables.TOTALS, reserve=medium.pop("gross"), low=low, high=high, **medium, **spread)
    return summary


def _row(amounts: Floats, case_reserve: float) -> dict[str, Floats | float]:
    gross, ceded, uncollectible = amounts
    split = {"case_reserve": case_reserve, "ibnr": gross - case_reserve}
    return {"gross": gross, "ceded": ceded, "uncollectible": uncollectible, "net": net(amounts), **split}


def schedule(
    summary: Summary, modelled: Modelled | None, settings: AsbestosSettings, outcome: Outcome
) -> Payments | None:
    """The medium estimate by calendar year, or None if nothing says when it is paid."""
    flows = np.zeros((1, 4))
    if modelled:
        recoveries = modelled.trials.recoveries
        lost = (1 - modelled.collectible) @ recoveries
        flows = np.column_stack([modelled.trials.flows, recoveries.sum(axis=0), lost]) / modelled.trials.count
    if settings.payment_pattern:
        pattern = checked.rescaled(np.array(settings.payment_pattern), "payment_pattern")
    elif flows[:, :2].any():
        pattern = flows[:, :2].sum(axis=1) / flows[:, :2].sum()
        if summary.others.any():
            outcome.assumptions.append(("Timing of the other components", "as for the modelled insureds"))
    else:
        outcome.note("For cash flows, give payment_pattern.")
        return None
    return expected_payments(flows, summary.others, pattern)


def hand_on(
    outcome: Outcome,
    summary: Summary,
    modelled: Modelled | None,
    payments: Payments | None,
    valuation: int | None,
    levels: list[float],
) -> None:
    """Add the tables that other commands take too, and the estimate that carries them."""
    distribution = cash_flows = recoveries = None
    if modelled and (sample := modelled.sample):
        distribution = Sample(sample.values + summary.others[0])
        retained = Sample(sample.values - modelled.trials.ceded + modelled.trials.uncollectible)
        own = {"modelled": sample.quantile(levels), "modelled_net": retained.quantile(levels)}
        outcome.add(tables.QUANTILES, **quantile_columns(distribution, levels), **own)
    if payments and valuation:
        cash_flows, years = CashFlows(12, payments.gross[None, :]), valuation + 1 + np.arange(len(payments.gross))
        outcome.add(
            tables.CASH_FLOWS,
            **cash_flow_columns(cash_flows, 12 * (valuation + 1)),
            modelled_indemnity=payments.indemnity,
            modelled_expense=payments.expense,
            other=payments.other,
            ceded=payments.ceded,
            uncollectible=payments.uncollectible,
            net=payments.net,
        )
        if payments.ceded.any():
            recoveries = Recoveries(valuation + 1, _by_reinsurer(payments.ceded, modelled))
            for reinsurer, due in recoveries.by_reinsurer.items():
                outcome.add(tables.RECOVERIES, reinsurer=reinsurer, year=years, amount=due)
    reserve = float(summary.total[0, 1])
    stated = Stated(summary.case_reserve, float(net(summary.total)[1]), 12 * (valuation + 1) if valuation else None)
    outcome.estimate = Estimate(reserve, distribution, cash_flows=cash_flows, recoveries=recoveries, stated=stated)


def _by_reinsurer(ceded: Floats, modelled: Modelled | None) -> dict[str, Floats]:
    """What the other components cede is shared out in proportion to the reinsurers' modelled recoveries."""
    if not modelled or not modelled.trials.recoveries.any():
        return {UNNAMED: ceded}
    by_treaty = recoveries_by_treaty(modelled.trials.recoveries / modelled.trials.count, ceded)
    names = np.array([name or UNNAMED for name in modelled.reinsurers])
    return {str(name): by_treaty[names == name].sum(axis=0) for name in np.unique(names)}

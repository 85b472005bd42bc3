"""The company's figures: the sums of the segments', if none is missing."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from operator import add

import numpy as np

from reservecli.analyses.base import Computed, Context, Outcome
from reservecli.analyses.common.charts import waterfall
from reservecli.analyses.common.portfolio import estimates_of
from reservecli.analyses.common.totals import add_up
from reservecli.analyses.ledger import tables
from reservecli.analyses.ledger.compute import Detail, on_each_basis, rollforward_rows
from reservecli.analyses.ledger.handing_on import dependence_of_range
from reservecli.analyses.ledger.rollforward import Rolled
from reservecli.analyses.ledger.settings import ITEMS, LOSS, LedgerSettings
from reservecli.core.ledger.balances import Balances
from reservecli.core.ledger.rollforward import COLUMNS
from reservecli.core.triangles.calendar import valuation_name
from reservecli.errors import listing
from reservecli.results import segment_name


def combine(context: Context[LedgerSettings], computed: Computed) -> None:
    overall = context.overall
    if computed.failed:
        names = listing(f"({segment_name(computed.by, key)})" for key in computed.failed)
        overall.warn(f"There is no company total, because these segments failed: {names}.")
        return
    details: list[Detail] = [outcome.detail for outcome in computed.outcomes.values()]
    gross = reduce(add, (detail.gross for detail in details))
    ceded = reduce(add, (detail.ceded for detail in details))
    overall.add(tables.PORTFOLIO, **on_each_basis(gross, ceded))
    overall.findings.append(_booked(gross, ceded, details[0].inputs.estimate.valuation or 0))
    _add_rollforward(details, overall)
    _add_development(details, overall)
    _state_limits(context.settings, details, overall)
    overall.estimate = replace(add_up(estimates_of(computed)), dependence=dependence_of_range(context))


def _money(cents: object) -> str:
    return f"{np.asarray(cents).item() / 100:z,.2f}"


def _booked(gross: Balances, ceded: Balances, valuation: int) -> str:
    text = f"The reserve to book at {valuation_name(valuation)} is {_money((gross - ceded).booked)}"
    if not ceded.booked:
        return f"{text}, with nothing ceded."
    return f"{text} net: {_money(gross.booked)} gross, less {_money(ceded.booked)} ceded."


def _add_rollforward(details: Sequence[Detail], overall: Outcome) -> None:
    if (period := details[0].inputs.period) is None:
        return
    rolled: Rolled = {}
    for detail in details:
        if detail.rolled is None:
            overall.warn("The company has no roll-forward, because some segments failed in the prior.")
            return
        for item, figures in detail.rolled.items():
            rolled[item] = rolled.get(item, 0.0) + figures
    overall.add(tables.PORTFOLIO_ROLLFORWARD, **rollforward_rows(rolled))
    _warn_of_items_on_one_side(rolled, overall)
    gross, ceded = np.sum(list(rolled.values()), axis=0)
    if np.isnan(gross).any():
        return
    net = dict(zip(COLUMNS, gross - ceded, strict=True))
    steps = {
        "Incurred, current": net["incurred_current"],
        "Incurred, prior": net["incurred_prior"],
        "Finance": net["unwinding"] + net["rate_change"],
        "Paid": -net["paid_current"] - net["paid_prior"],
    }
    finance = f", {_money(steps['Finance'])} of finance expense" if steps["Finance"] else ""
    overall.findings.append(
        f"Net, it was {_money(net['opening'])} at {valuation_name(period.start)}. Since then there has been "
        f"{_money(net['incurred_current'])} incurred for current accident years, {_money(net['incurred_prior'])} for "
        f"earlier ones{finance}, and {_money(-steps['Paid'])} paid."
    )
    moves = {name: cents / 100 for name, cents in steps.items()}
    opening, closing = ("Opening", net["opening"] / 100), ("Closing", net["closing"] / 100)
    overall.charts.append(waterfall("The net booked reserve since the prior", "Amount", opening, moves, closing))


def _warn_of_items_on_one_side(rolled: Rolled, overall: Outcome) -> None:
    """A setting that was added or dropped moves the booked figure, and would pass for development."""
    for item in ITEMS:
        if item == LOSS or item not in rolled:
            continue
        gross = dict(zip(COLUMNS, rolled[item][0], strict=True))
        if gross["opening"] and not gross["closing"]:
            overall.warn(f"The prior booked {item} and this ledger has none, so its release counts as incurred.")
        elif gross["closing"] and not gross["opening"]:
            overall.warn(f"The prior booked no {item}, so all of it counts as incurred in this period.")


def _add_development(details: Sequence[Detail], overall: Outcome) -> None:
    window = details[0].inputs.window
    parts = [detail.inputs.development for detail in details if detail.inputs.development is not None]
    if window is None or not parts:
        return
    rows = window.rows(np.sum(parts, axis=0))
    overall.add(tables.PORTFOLIO_DEVELOPMENT, **rows)
    latest = (rows["basis"] == "net") & (rows["valuation"] == rows["valuation"][-1])
    overall.add(tables.LATEST_DEVELOPMENT, **{name: column[latest] for name, column in rows.items()})


def _state_limits(settings: LedgerSettings, details: Sequence[Detail], overall: Outcome) -> None:
    if settings.has_excess or settings.net:
        text = (
            "IBNR is ceded as the case reserves of all origins are. Large claims emerge late, so under an excess "
            "treaty that tends to be too little (by 11% in simulations), which leaves the net prudent."
        )
        overall.assumptions.append(("Ceded IBNR", text))
    if settings.has_excess and settings.discount:
        text = "In proportion to the reserve, which understates both for an excess treaty."
        overall.assumptions.append(("Ceded discount and risk adjustment", text))
    accounts = [account for detail in details for account in detail.inputs.accounts if account.item == LOSS]
    if not any(account.estimate.incurred for account in accounts):
        overall.note(f"{settings.source} has no incurred amounts, so its whole reserve is shown as IBNR.")

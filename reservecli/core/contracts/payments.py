"""When the reserve of each contract is paid. The paper has no such schedule."""

from dataclasses import dataclass

import numpy as np

from reservecli.core.arrays import Floats, Ints, ratio
from reservecli.core.contracts.lags import Curves
from reservecli.core.contracts.position import Position, by_contract
from reservecli.core.contracts.reserving import Projection, Reserved, Terms
from reservecli.core.development.interpolation import QUARTER
from reservecli.core.finance.cash_flows import CashFlows

_BLOCK = 2000
"""Pieces are paid out about this many at a time, since each takes a figure for every quarter."""


@dataclass(frozen=True)
class RunOff:
    """The book's reserve after features, by accident year."""

    years: Ints
    reserves: Floats
    cash_flows: CashFlows | None
    """None if some of the reserve is on a pattern that stops short of 100%."""


def run_off(
    position: Position, projection: Projection, reserved: Reserved, terms: Terms, curves: Curves, patterns: Ints
) -> RunOff:
    """Each piece pays its reserve by the rise in its paid lag. `patterns` are the contracts' paid ones.

        lag(k) = pattern(loss date + 3 k - date of exposure + 6), and no less than lag(k - 1)
        payment in quarter k = reserve * (lag(k) - lag(k - 1)) / (1 - lag(0))

    A corridor or a cap is applied to the contract's running total of those payments, so that a cap takes off the last
    of them. What is left is scaled to the reserve that is booked.
    """
    pieces = position.pieces
    chosen = patterns[pieces.contract]
    lag = position.piece_lags(curves, patterns)
    unit_reserve = projection.ultimate - position.paid
    gross = unit_reserve[pieces.unit] * _shares_within(pieces.unit, position.weights * (1 - lag))
    is_limited = terms.present["corridor"] | terms.present["cap"]
    allocated = reserved.reserve[pieces.contract] * _shares_within(pieces.contract, np.abs(gross))
    net = np.where(is_limited[pieces.contract], allocated, gross)
    years, year_of_piece = np.unique(pieces.year, return_inverse=True)
    reserves = np.bincount(year_of_piece, net).astype(float)
    if not len(years) or not curves.complete[chosen[net != 0]].all():
        return RunOff(years, reserves, None)

    # A delay in the accounts lasts, but what a stale row has missed falls in the first quarter.
    missed = np.nan_to_num(position.valuation - position.valued)[pieces.unit]
    age = pieces.loss_date + missed - pieces.timing.exposure_date + 6
    quarters = max(int(np.ceil((curves.last_age[chosen] - age).max() / QUARTER)), 1)
    amounts = np.zeros((len(years), quarters))
    for rows in _blocks(pieces.contract):
        shares = _future_shares(curves, chosen[rows], age[rows], lag[rows], quarters)
        limited = is_limited[pieces.contract[rows]]
        if limited.any():
            flows = gross[rows][limited, None] * shares[limited]
            shares[limited] = _after_features(pieces.contract[rows][limited], flows, reserved, terms)
        np.add.at(amounts, year_of_piece[rows], net[rows, None] * shares)
    return RunOff(years, reserves, CashFlows(QUARTER, amounts))


def _shares_within(owner: Ints, weights: Floats) -> Floats:
    """Each item's share of its owner's weight. They are equal where the owner has none."""
    total = by_contract(owner, weights, 0)[owner]
    return np.where(total > 0, ratio(weights, total, 0.0), 1 / np.bincount(owner)[owner])


def _blocks(contracts: Ints) -> list[Ints]:
    """Runs of pieces that do not part a contract's."""
    starts = np.unique(np.searchsorted(contracts, contracts[::_BLOCK]))
    return np.split(np.arange(len(contracts)), starts[1:])


def _future_shares(curves: Curves, chosen: Ints, age: Floats, lag: Floats, quarters: int) -> Floats:
    """Pieces by quarters. A piece whose pattern has finished pays in the first."""
    ages = age[:, None] + QUARTER * np.arange(1, quarters + 1)
    ahead = np.minimum(curves.at(np.repeat(chosen, quarters), ages.ravel()), 1).reshape(ages.shape)
    lags = np.maximum.accumulate(np.column_stack([lag, ahead]), axis=1)
    first_quarter = np.arange(quarters) == 0
    return _as_shares(np.diff(lags, axis=1), first_quarter.astype(float))


def _after_features(contracts: Ints, flows: Floats, reserved: Reserved, terms: Terms) -> Floats:
    """For each piece, its contract's shares by quarter. `flows` are the pieces' payments before features."""
    distinct, place = np.unique(contracts, return_inverse=True)
    quarters = flows.shape[1]
    gross = np.zeros((len(distinct), quarters))
    np.add.at(gross, place, flows)
    gross_to_date = reserved.gross_paid[distinct, None] + gross.cumsum(axis=1)
    owner = np.repeat(distinct, quarters)
    net_to_date = terms.features.apply(owner, gross_to_date.ravel(), reserved.term_premium[owner]).net_loss
    net = np.diff(net_to_date.reshape(gross.shape), axis=1, prepend=reserved.paid[distinct, None])
    # An ultimate inside the corridor pays nothing more, but the scenarios beyond it leave a reserve all the same.
    first_quarter = np.arange(quarters) == 0
    before_features = _as_shares(np.abs(gross), first_quarter.astype(float))
    scale = np.maximum(np.abs(gross_to_date).max(axis=1, keepdims=True), 1e-300)
    return np.asarray(_as_shares(np.abs(net) / scale, before_features)[place])


def _as_shares(amounts: Floats, otherwise: Floats) -> Floats:
    """Each row over its sum, unless that is only rounding."""
    total = amounts.sum(axis=1, keepdims=True)
    return np.where(total > 1e-9, ratio(amounts, total, 0.0), otherwise)

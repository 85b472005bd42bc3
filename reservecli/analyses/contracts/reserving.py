"""Puts the book and the settings to the methods."""

import numpy as np

from reservecli.analyses.contracts.inputs import Inputs
from reservecli.analyses.contracts.settings import ContractsSettings
from reservecli.analyses.estimate import Estimate, OriginReserves
from reservecli.core.arrays import Floats, Ints
from reservecli.core.contracts.features import Scenarios
from reservecli.core.contracts.methods import METHODS
from reservecli.core.contracts.payments import run_off
from reservecli.core.contracts.reserving import Pricing, Projection, Reserved, Selection, project, reserve


def project_book(
    inputs: Inputs, settings: ContractsSettings, loss_ratio: Floats, pattern: Ints | None = None
) -> Projection:
    """`pattern`, where it is not -1, stands in for both of a contract's own."""
    book = inputs.book

    def lags(basis: str) -> Floats:
        own = book.patterns[basis]
        return inputs.now.lags(book.curves, own if pattern is None else np.where(pattern < 0, own, pattern))

    usual = np.full(len(book), METHODS.index(settings.method))
    if settings.green_months:
        is_green = inputs.now.valuation - book.cover.inception < settings.green_months
        usual[is_green] = METHODS.index("expected_loss_ratio")
    method = np.where(book.method < 0, usual, book.method)
    selection = Selection(method, book.selected_loss_ratio, settings.lag_threshold, settings.band)
    return project(inputs.now, loss_ratio, lags("incurred"), lags("paid"), selection)


def reserve_book(inputs: Inputs, settings: ContractsSettings, projection: Projection) -> Reserved:
    book = inputs.book
    scenarios = Scenarios.of(book.distributions, book.distribution)
    pricing = Pricing(book.premium, book.loss_ratio, book.priced_loss_ratio, scenarios)
    return reserve(inputs.now, projection, pricing, inputs.terms, settings.features_at, settings.retro_method)


def estimate_of(inputs: Inputs, projection: Projection, reserved: Reserved) -> Estimate:
    """The reserve after features, by accident year and by the quarter in which it is paid."""
    book = inputs.book
    ahead = run_off(inputs.now, projection, reserved, inputs.terms, book.curves, book.patterns["paid"])
    by_origin = OriginReserves(ahead.years.tolist(), 12 * ahead.years, ahead.reserves, round(inputs.now.valuation))
    return Estimate(float(reserved.reserve.sum()), cash_flows=ahead.cash_flows, by_origin=by_origin)

"""Reads the whole book."""

from dataclasses import dataclass

import numpy as np

from reservecli.analyses.base import Context, Segments
from reservecli.analyses.contracts.book import Book, read_book
from reservecli.analyses.contracts.columns import Contracts, ExperienceRows
from reservecli.analyses.contracts.dates import date_text, moment
from reservecli.analyses.contracts.experience import History, checked_position, read_history
from reservecli.analyses.contracts.library import read_library
from reservecli.analyses.contracts.settings import ContractsSettings
from reservecli.analyses.contracts.terms import read_terms
from reservecli.core.contracts.position import Position
from reservecli.core.contracts.reserving import Terms
from reservecli.errors import InputError
from reservecli.inputs.cells.dates import parse_period

_MOST_SCENARIOS = 20_000_000
"""Over all contracts. Each takes about 200 bytes."""


@dataclass(frozen=True)
class Inputs:
    book: Book
    terms: Terms
    now: Position
    prior: Position | None


def load(context: Context[ContractsSettings]) -> Segments[Inputs]:
    settings = context.settings
    if settings.contracts is None or settings.experience is None or settings.patterns is None:
        raise InputError("Give three tables: the contracts as DATA, --experience and --patterns.")
    contracts = Contracts.read(context, settings.contracts, "contracts")
    book = read_book(context, contracts, read_library(context))
    if np.array([len(one.values) for one in book.distributions])[book.distribution].sum() > _MOST_SCENARIOS:
        raise InputError(f"The contracts have over {_MOST_SCENARIOS:,} scenarios in all. Use shorter distributions.")
    if not book.quota_share.any() and settings.changed("quota_share_delay_months"):
        context.overall.note("quota_share_delay_months has no effect: no contract is a quota share.")
    history = read_history(context, ExperienceRows.read(context, settings.experience, "experience"), book)
    valuation = _valuation(history, settings)
    prior_valuation = _prior_valuation(history, valuation, settings)
    prior = None if prior_valuation is None else checked_position(prior_valuation, book, history, settings)
    terms = read_terms(context, book)
    now = checked_position(valuation, book, history, settings)
    _require_premium(book, terms, now)
    return Segments.single(Inputs(book, terms, now, prior))


def _valuation(history: History, settings: ContractsSettings) -> float:
    dates = history.figures.valuation
    valuation = moment(parse_period(settings.as_of)) if settings.as_of else float(dates.max())
    if dates.min() > valuation:
        name = history.rows.table.name
        raise InputError(f"{name} has no row as early as {date_text(valuation)}. Check the valuation.")
    return valuation


def _prior_valuation(history: History, valuation: float, settings: ContractsSettings) -> float | None:
    dates = history.figures.valuation
    earlier = dates[dates < valuation]
    if not settings.prior_as_of:
        return float(earlier.max()) if len(earlier) else None
    prior = moment(parse_period(settings.prior_as_of))
    if prior not in earlier:
        raise InputError(
            f"prior_as_of must be a valuation in {history.rows.table.name} before {date_text(valuation)}, and "
            f"{date_text(prior)} is not."
        )
    return prior


def _require_premium(book: Book, terms: Terms, now: Position) -> None:
    has_losses = (book.total(now.contract, now.incurred) != 0) | (book.total(now.contract, now.paid) != 0)
    lacking = terms.featured & has_losses & (book.total(now.contract, now.earned_premium) == 0)
    if lacking.any():
        raise InputError(
            f"Contract {book.names[lacking.argmax()]} has losses but no earned premium, so its features cannot be "
            "valued. Give its earned_premium, or check its dates."
        )

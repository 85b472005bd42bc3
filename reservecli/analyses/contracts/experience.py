"""Reads the table of experience, and refuses a position that it cannot support."""

from dataclasses import dataclass

import numpy as np

from reservecli.analyses.base import Context
from reservecli.analyses.common.checked import distinct
from reservecli.analyses.contracts.book import Book
from reservecli.analyses.contracts.columns import ExperienceRows, positions
from reservecli.analyses.contracts.dates import date_text, moment
from reservecli.analyses.contracts.settings import ContractsSettings
from reservecli.core.arrays import Floats, Ints
from reservecli.core.contracts.position import YEARS, Booking, Experience, Position, is_exposed, position_at
from reservecli.errors import InputError
from reservecli.inputs.cells.dates import parse_period


@dataclass(frozen=True)
class History:
    """The same rows twice: as they were read, for messages, and as figures."""

    rows: ExperienceRows
    figures: Experience
    booking: Booking


def read_history(context: Context[ContractsSettings], rows: ExperienceRows, book: Book) -> History:
    settings = context.settings
    contract = positions(rows, "contract", book.names, "contracts", context.overall)
    valuation = _valuations(rows, settings)
    key = contract * YEARS + rows.origin
    repeated = "this contract, with this origin and valuation, has a row already. Keep one."
    distinct(rows.table, rows.header("contract") or "", zip(key.tolist(), valuation.tolist(), strict=True), repeated)

    _require_losses(rows, contract, valuation)
    paid = np.nan_to_num(rows.paid)
    incurred = np.nan_to_num(rows.incurred)
    covered = (rows.origin == 0) | is_exposed(book.exposure, contract, rows.origin)
    empty = (paid == 0) & (incurred == 0) & ~(rows.earned_premium > 0)
    rows.check(
        covered | empty, "origin", "the contract has no exposure in this year. Correct the year or the contract."
    )

    rows.check(~(rows.premium_date > valuation), "premium_date", "it is after the valuation. Correct it.")
    rows.check(~(rows.loss_date > valuation), "loss_date", "it is after the valuation. Correct it.")
    booking = Booking(settings.quota_share_delay_months * book.quota_share.astype(float), settings.accrue_premium)
    loss_date = np.where(np.isnan(rows.loss_date), valuation - booking.loss_delay[contract], rows.loss_date)
    usual_premium_date = valuation if booking.accrue_premium else loss_date
    premium_date = np.where(np.isnan(rows.premium_date), usual_premium_date, rows.premium_date)

    order = np.lexsort((valuation, key))
    kept = order[covered[order]]
    if not len(kept):
        raise InputError(f"{rows.table.name} has no row in a year that its contract covers. Check the origins.")
    columns = (valuation, rows.earned_premium, paid, incurred, premium_date, loss_date)
    return History(rows.take(kept), Experience(key[kept], *(column[kept] for column in columns)), booking)


def _valuations(rows: ExperienceRows, settings: ContractsSettings) -> Floats:
    if rows.has("valuation"):
        return rows.valuation
    if settings.as_of:
        return np.full(len(rows), moment(parse_period(settings.as_of)))
    raise InputError(f"{rows.table.name} has no column 'valuation'. Add it, or give --as-of.")


def _require_losses(rows: ExperienceRows, contract: Ints, valuation: Floats) -> None:
    """Only a row that holds a whole contract's premium, beside rows of losses by year, may leave its losses blank."""
    account = np.unique(valuation, return_inverse=True)[1] * (contract.max() + 1) + contract
    has_years = np.isin(account, account[rows.origin > 0])
    premium_only = (rows.origin == 0) & np.isnan(rows.paid) & np.isnan(rows.incurred) & has_years
    for column, amounts in (("paid", rows.paid), ("incurred", rows.incurred)):
        rows.table.require(column)
        rows.check(premium_only | ~np.isnan(amounts), column, "it is blank. Fill in a number.")


def checked_position(valuation: float, book: Book, history: History, settings: ContractsSettings) -> Position:
    figures = history.figures
    position = position_at(valuation, figures, book.exposure, book.premium, history.booking, settings.exposure_date)
    conflicts = position.conflicts
    if len(conflicts.losses_twice):
        problem = "the contract has losses by origin too, so these would count twice. Leave them blank here."
        raise history.rows.error(int(conflicts.losses_twice[0]), "incurred", problem)
    if len(conflicts.premium_apart):
        row = int(conflicts.premium_apart[0])
        problem = (
            f"it is {figures.earned_premium[row]:,.0f}, but the contract's origins account for "
            f"{conflicts.premium_by_year[0]:,.0f} by {date_text(figures.premium_date[row])}. Correct the premium or "
            "the dates."
        )
        raise history.rows.error(row, "earned_premium", problem)
    for patterns in book.patterns.values():
        _require_reach(position, book, patterns)
    return position


def _require_reach(position: Position, book: Book, patterns: Ints) -> None:
    too_old = position.past_the_end(book.curves, patterns)
    if len(too_old):
        contract = position.pieces.contract[too_old[0]]
        pattern = patterns[contract]
        raise InputError(
            f"The pattern '{book.pattern_names[pattern]}' stops short of 100% at {book.curves.last_age[pattern]:g} "
            f"months, but contract {book.names[contract]} needs it at {position.pieces.timing.age[too_old[0]]:.4g}. "
            "Extend the pattern."
        )

"""The state of every contract at one valuation.

A piece is one accident year of a contract. A unit is what is reserved: a piece, or a whole contract if its losses are
not split by year.
"""

from dataclasses import dataclass

import numpy as np

from reservecli.core.arrays import Bools, Floats, Ints, ratio
from reservecli.core.contracts.exposure import ExposureMap, runs
from reservecli.core.contracts.lags import Curves, ExposureDate, Timing, piece_timing

YEARS = 10_000
"""A contract's position times this, plus a year, is a key. Year 0 is the whole contract."""
_NO_EXPOSURE = 1e-9


def by_contract(contracts: Ints, amounts: Floats, size: int) -> Floats:
    """Add up amounts that belong to these contracts, in a book of `size`."""
    return np.bincount(contracts, amounts, size).astype(float)


def is_exposed(exposure: ExposureMap, contract: Ints, year: Ints) -> Bools:
    return _share_of_year(exposure, contract, year) > _NO_EXPOSURE


@dataclass(frozen=True)
class Experience:
    """By row, in the order of contract, year and valuation."""

    key: Ints
    valuation: Floats
    earned_premium: Floats
    """NaN where it is left to the exposure."""
    paid: Floats
    incurred: Floats
    premium_date: Floats
    loss_date: Floats


@dataclass(frozen=True)
class Booking:
    """How far premium and losses are booked, where no date is given."""

    loss_delay: Floats
    """By contract, the months by which its losses are behind the valuation."""
    accrue_premium: bool
    """Whether premium runs to the valuation. If not, it stops at the loss date."""


@dataclass(frozen=True)
class Pieces:
    contract: Ints
    year: Ints
    start: Floats
    end: Floats
    share: Floats
    """Of the contract's exposure."""
    earned_share: Floats
    earned_premium: Floats
    premium_date: Floats
    loss_date: Floats
    timing: Timing
    unit: Ints


@dataclass(frozen=True)
class Conflicts:
    """Rows of experience for a whole contract that contradict its rows by year. With any, the position is unsound."""

    losses_twice: Ints
    premium_apart: Ints
    premium_by_year: Floats
    """For each row of `premium_apart`, what its years account for."""


@dataclass(frozen=True)
class Position:
    """Arrays are by unit."""

    valuation: float
    pieces: Pieces
    contract: Ints
    year: Ints
    """0 for a whole contract."""
    earned_premium: Floats
    paid: Floats
    incurred: Floats
    valued: Floats
    """The valuation of the unit's row, or NaN if it has none."""
    conflicts: Conflicts

    @property
    def weights(self) -> Floats:
        """Each piece's weight within its unit: its earned premium, or its exposure if the unit has earned none."""
        pieces = self.pieces
        return np.where(self.earned_premium[pieces.unit] > 0, pieces.earned_premium, pieces.earned_share)

    def piece_lags(self, curves: Curves, patterns: Ints) -> Floats:
        """On the pattern at each contract's place in `patterns`."""
        return self.pieces.timing.lags(curves, patterns[self.pieces.contract])

    def lags(self, curves: Curves, patterns: Ints) -> Floats:
        """By unit: the weighted mean of the lags of its pieces."""
        unit = self.pieces.unit
        weighted = np.bincount(unit, self.weights * self.piece_lags(curves, patterns), len(self.contract))
        return ratio(weighted, np.bincount(unit, self.weights, len(self.contract)), 0.0)

    def past_the_end(self, curves: Curves, patterns: Ints) -> Ints:
        """The pieces that are older than a pattern which stops short of 100%. A place of -1 is no pattern."""
        chosen = patterns[self.pieces.contract]
        too_old = self.pieces.timing.age > curves.last_age[chosen] + 1e-9
        return np.flatnonzero((chosen >= 0) & ~curves.complete[chosen] & too_old)


def position_at(
    valuation: float, rows: Experience, exposure: ExposureMap, premium: Floats, booking: Booking, centre: ExposureDate
) -> Position:
    """Each piece takes its latest row up to the valuation. One without a row has had no loss.

    `premium` is what each contract is expected to earn over its whole term.
    """
    size = len(premium)
    known = np.flatnonzero(rows.valuation <= valuation)
    is_last_of_its_key = np.diff(rows.key[known], append=-1) != 0
    latest, losses_twice = _current_layout(rows, known[is_last_of_its_key], size)
    row_contract, row_year = np.divmod(rows.key[latest], YEARS)
    whole_row = np.full(size, -1)
    whole_row[row_contract[row_year == 0]] = latest[row_year == 0]
    is_split = np.bincount(row_contract[row_year > 0], minlength=size) > 0

    contract, year = _years_begun(valuation, exposure, rows.key[latest], whole_row >= 0)
    own_row = _row_of(rows.key, latest, contract * YEARS + year)
    start = np.maximum(12.0 * year, exposure.start[contract])
    end = np.minimum(12.0 * year + 12, exposure.end[contract])

    def booked_to(row_dates: Floats, otherwise: Floats) -> Floats:
        """A piece's own date, or else the contract's latest."""
        of_contract = np.full(size, -np.inf)
        np.maximum.at(of_contract, row_contract, row_dates[latest])
        of_contract = np.where(np.isinf(of_contract), otherwise, of_contract)
        return np.where(own_row >= 0, _at(row_dates, own_row), of_contract[contract])

    usual_loss_date = valuation - booking.loss_delay
    loss_date = booked_to(rows.loss_date, usual_loss_date)
    premium_date = booked_to(rows.premium_date, np.full(size, valuation) if booking.accrue_premium else usual_loss_date)
    earned_share = exposure.share(contract, start, np.clip(premium_date, start, end))
    earned, apart, by_year = _earned_premium(
        _at(rows.earned_premium, own_row), _at(rows.earned_premium, whole_row), premium, contract, earned_share
    )

    is_lumped = (whole_row >= 0) & ~is_split
    keys, unit = np.unique(contract * YEARS + np.where(is_lumped[contract], 0, year), return_inverse=True)
    unit_row = _row_of(rows.key, latest, keys)
    pieces = Pieces(
        contract=contract,
        year=year,
        start=start,
        end=end,
        share=_share_of_year(exposure, contract, year),
        earned_share=earned_share,
        earned_premium=earned,
        premium_date=premium_date,
        loss_date=loss_date,
        timing=piece_timing(exposure, contract, start, end, premium_date, loss_date, centre),
        unit=unit,
    )
    return Position(
        valuation=valuation,
        pieces=pieces,
        contract=keys // YEARS,
        year=keys % YEARS,
        earned_premium=np.bincount(unit, earned).astype(float),
        paid=np.nan_to_num(_at(rows.paid, unit_row)),
        incurred=np.nan_to_num(_at(rows.incurred, unit_row)),
        valued=_at(rows.valuation, unit_row),
        conflicts=Conflicts(losses_twice, whole_row[apart], by_year[apart]),
    )


def _share_of_year(exposure: ExposureMap, contract: Ints, year: Ints) -> Floats:
    start = 12 * year.astype(float)
    return exposure.share(contract, start, start + 12)


def _years_begun(valuation: float, exposure: ExposureMap, row_keys: Ints, has_whole_row: Bools) -> tuple[Ints, Ints]:
    """The contract and the year of each piece. One with a row counts even before it begins, so no loss is dropped."""
    first_year = (exposure.start // 12).astype(np.int64)
    contract, place = runs(np.ceil(exposure.end / 12).astype(np.int64) - first_year)
    year = first_year[contract] + place
    exposed = is_exposed(exposure, contract, year)
    contract = contract[exposed]
    year = year[exposed]
    has_begun = np.maximum(12.0 * year, exposure.start[contract]) < valuation
    is_first = np.diff(contract, prepend=-1) > 0
    has_row = np.isin(contract * YEARS + year, row_keys) | (is_first & has_whole_row[contract])
    return contract[has_begun | has_row], year[has_begun | has_row]


def _current_layout(rows: Experience, latest: Ints, size: int) -> tuple[Ints, Ints]:
    """A contract may change between whole and yearly rows from one valuation to the next. The newer kind stands.

    Returns the rows that stand, and the whole rows that have losses at the same valuation as yearly ones.
    """
    contract, year = np.divmod(rows.key[latest], YEARS)
    valued = rows.valuation[latest]
    whole_losses = (year == 0) & ((rows.paid[latest] != 0) | (rows.incurred[latest] != 0))
    last_yearly = np.full(size, -np.inf)
    np.maximum.at(last_yearly, contract[year > 0], valued[year > 0])
    last_whole = np.full(size, -np.inf)
    np.maximum.at(last_whole, contract[whole_losses], valued[whole_losses])
    stands: Bools = np.where(year == 0, valued >= last_yearly[contract], valued > last_whole[contract])
    return latest[stands], latest[whole_losses & (valued == last_yearly[contract])]


def _row_of(keys: Ints, among: Ints, wanted: Ints) -> Ints:
    """The row among these that has each key, or -1."""
    rows = np.append(among, -1)[np.searchsorted(keys[among], wanted)]
    return np.where(np.append(keys, -1)[rows] == wanted, rows, -1)


def _at(column: Floats, rows: Ints) -> Floats:
    """NaN at a row of -1."""
    return np.asarray(np.append(column, np.nan)[rows])


def _earned_premium(
    of_piece: Floats, of_contract: Floats, expected: Floats, contract: Ints, share: Floats
) -> tuple[Floats, Bools, Floats]:
    """A piece's own figure; or its share of what is left of the contract's; or its share of the expected premium.

    Also returns, by contract, whether its figure cannot be squared with those of its pieces, and their sum.
    """
    size = len(expected)
    open_share = by_contract(contract, np.where(np.isnan(of_piece), share, 0.0), size)
    by_year = by_contract(contract, np.nan_to_num(of_piece), size)
    left = of_contract - by_year
    rounding = 0.5 + 1e-6 * of_contract
    apart = (left < -rounding) | ((left > rounding) & (open_share <= 0))
    rate = np.where(np.isnan(of_contract), expected, ratio(np.maximum(left, 0), open_share, 0.0))
    return np.where(np.isnan(of_piece), rate[contract] * share, of_piece), apart, by_year

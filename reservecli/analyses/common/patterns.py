"""The one reader of development, reporting and payment patterns.

`read_points` takes every layout. What a command then asks of the pattern, such as that it reach 100%, is its own rule.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from reservecli.analyses.common import checked
from reservecli.analyses.common.declared import InputTable, Unparsed
from reservecli.core.arrays import Floats, Ints
from reservecli.core.development.pattern import Pattern
from reservecli.errors import InputError, listing
from reservecli.inputs.table import Table, simplify

INTERPOLATED = "interpolated"
"""The `source` of a share that no data shows."""

_MOST_MONTHS = 12_000
_STEPS = ("age", "year", "lag")
_FORMS = ("share", "developed", "cumulative_factor", "factor", "paid", "reported", "lag")
_COLUMN_OF = {"paid": "paid", "incurred": "reported"}
"""For a table with a column of figures for each measure."""


class PatternTable(InputTable):
    """A pattern: one of `age`, `year` and `lag`, and one of the columns of figures. Steps need not be equal."""

    age = Unparsed("Months from the start of the origin period.", also=["age_months"])
    year = Unparsed("Or the year of development, from 1.", also=["development_year"])
    lag = Unparsed("Or years from 1, or from 0 if lag 0 has a share. Beside `age` or `year` it means `developed`.")
    share = Unparsed("The share of ultimate that falls in the step.", also=["incremental", "closure"])
    developed = Unparsed("Or the share to date.", also=["cumulative", "cumulative_paid"])
    cumulative_factor = Unparsed("Or the factor to ultimate.", also=["paid_to_ultimate", "cdf"])
    factor = Unparsed("Or the factor to the next row, the last being the tail.")
    paid = Unparsed("Or the share paid to date, in a table of two patterns.")
    reported = Unparsed("The share reported to date, in such a table.")
    triangle = Unparsed("In a table of several patterns, whether the row is of `paid`, `incurred` or another.")
    origin_months = Unparsed("The length of the origin periods that it describes.")
    source = Unparsed(f"`{INTERPOLATED}` marks a share that no data shows.")


@dataclass(frozen=True)
class Points:
    """A pattern as its table gives it, in order of age and without age 0."""

    rows: Table
    step: str
    """The header of the ages."""
    header: str
    """The header of the figures."""
    ages: Floats
    """In months."""
    developed: Floats
    shares: Floats | None
    """As they were written, if they were, so that no rounding comes of adding them up and taking them apart."""
    origin_months: int | None
    from_factors: bool = False

    @property
    def whole_ages(self) -> Ints:
        self.rows.check(self.ages == np.round(self.ages), self.step, "it must be a whole number.")
        return self.ages.astype(np.int64)

    @property
    def years(self) -> Ints:
        """The year of development, from 1, in which each age falls."""
        return np.asarray(np.ceil(self.ages / 12), dtype=np.int64)

    def pattern(self, origin_months: int = 12) -> Pattern:
        """`origin_months` stands in if the table does not say."""
        interpolated = np.array(self.rows.texts("source", default="")) == INTERPOLATED
        ages = self.whole_ages
        assumed = tuple(ages[interpolated].tolist())
        return Pattern(ages, self.developed, self.origin_months or origin_months, assumed=assumed)

    def require_yearly_origins(self) -> None:
        if self.origin_months not in (None, 12):
            raise self.rows.error(0, "origin_months", "this command works by year. Give a pattern of yearly origins.")

    def require_first_year(self) -> None:
        """For a command that needs the shares from the start, which are not to be guessed."""
        if self.ages[0] > 12:
            raise self.rows.error(0, self.step, "the pattern starts here, after its first year. Add the earlier rows.")

    def by_year(self, most_years: int) -> Floats:
        """The share developed at the end of each year, for a command that works by whole years."""
        self.require_yearly_origins()
        self.require_first_year()
        self.rows.check(self.years <= most_years, self.step, f"a pattern here may last {most_years} years or less.")
        falls = np.diff(self.developed, prepend=0) < 0
        if self.shares is None:
            self.rows.check(~falls, self.header, "it falls. Give cumulative shares.")
        else:
            self.rows.check(self.shares >= 0, self.header, "it must be 0 or more.")
        developed = Pattern(self.ages, self.developed).at(12 * np.arange(1, self.years[-1] + 1))
        if self.shares is not None and _adds_to_one(self.shares):
            return np.asarray(developed / developed[-1])
        return developed

    def yearly_shares(self, most_years: int) -> Floats:
        """The share that falls in each year. They must add up to 1, but for rounding."""
        shares = np.diff(self.by_year(most_years), prepend=0)
        if self.shares is not None and (np.diff(self.years, prepend=0) <= 1).all():
            shares = np.bincount(self.years - 1, self.shares).astype(float)
        return checked.rescaled(np.trim_zeros(shares, "b"), f"{self.rows.name}: '{self.header}'")


def read_points(
    table: Table,
    prefer: Sequence[str] = (),
    *,
    measure: str | None = "paid",
    column: str | None = None,
    first_lag: int | None = None,
    monthly_from: int = 36,
) -> Points:
    """One pattern, in any layout.

    `prefer` are the columns to take where a table has several that would do. `measure` picks one of several patterns;
    with None there must be only one. `column` is a column of shares under a name of the command's own. `first_lag` is
    the lag of the first year, if the command has a convention. See `require_months` for `monthly_from`.
    """
    table = _rows_of(table, measure)
    step = _step(table, prefer)
    form = "share" if column else _form(table, prefer, step, measure)
    header = table.require(column) if column else _header(table, form)
    figures = table.numbers(header, default=np.nan)
    if step == "lag" and first_lag is None:
        first_lag = _first_lag(table, header, figures)
    ages = step_ages(table, step, first_lag or 0, monthly_from)
    step_header = _header(table, step)
    table.check((ages > 0) | ~(np.abs(figures) > 0), header, f"nothing is developed by age 0. {_how_to_count(step)}")
    is_given = ~np.isnan(figures) & (ages > 0)
    if not is_given.any():
        raise InputError(f"{table.name} has no figures in column '{header}' at an age above 0.")
    # Blanks after the last figure only pad the column out to the length of another.
    kept = np.flatnonzero((ages > 0) & (ages <= ages[is_given].max()))
    order = kept[np.argsort(ages[kept])]
    rows = table.take(order)
    points = Points(rows, step_header, header, ages[order], figures[order], None, _origin_months(table))
    return _from_shares(points, step) if form == "share" else _from_cumulative(points, form)


def measures_in(table: Table, prefer: Sequence[str] = ()) -> list[str]:
    """The patterns that a table holds, under the names of triangles. One that does not say is of paid losses."""
    if table.has("triangle"):
        return list(dict.fromkeys(table.texts("triangle", default="paid")))
    forms = _forms_in(table, prefer, _step(table, prefer))
    if forms and forms[0] in _COLUMN_OF.values():
        return [measure for measure, column in _COLUMN_OF.items() if table.has(column)]
    return ["paid"]


def step_ages(table: Table, step: str | None = None, first_lag: int = 1, monthly_from: int = 36) -> Floats:
    """Each row's age in months, from a column of ages, years or lags."""
    step = step or _step(table, ())
    header = _header(table, step)
    if step == "age":
        ages = table.numbers(header, minimum=0, maximum=_MOST_MONTHS)
        if not table.has("origin_months"):
            require_months(table, ages, "Name the column 'year' if it counts years.", monthly_from)
    else:
        counts = table.integers(header, minimum=0, maximum=_MOST_MONTHS // 12)
        years = counts + 1 - first_lag if step == "lag" else counts
        ages = 12 * years.astype(np.float64)
    twice = "this step comes twice. Keep one row, or tell the patterns apart by a `triangle` or segment column."
    checked.distinct(table, header, ages.tolist(), twice)
    return ages


def require_months(table: Table, ages: Floats | Ints, fix: str, monthly_from: float = 36) -> None:
    """Ages 1, 2, 3 are far more often years than months, unless they go on as far as `monthly_from`."""
    by_ones = len(ages) > 1 and ages.min() <= 1 and np.gcd.reduce(np.rint(ages).astype(np.int64)) == 1
    if by_ones and ages.max() < monthly_from:
        raise InputError(f"{table.name}: ages must be in months, and these look like years. {fix}")


def _header(table: Table, name: str) -> str:
    return table.require(*PatternTable.columns()[name].names)


def _present(table: Table, candidates: Sequence[str], prefer: Sequence[str]) -> list[str]:
    """Best first: those that the user has pointed to with `columns`, then those that the command prefers."""
    ranked = dict.fromkeys(name for name in (*table.renamed, *prefer, *candidates) if name in candidates)
    return [name for name in ranked if PatternTable.columns()[name].header(table)]


def _step(table: Table, prefer: Sequence[str]) -> str:
    steps = _present(table, _STEPS, prefer)
    if not steps:
        raise InputError(
            f"{table.name} needs a column 'age' (in months) or 'year' (of development, from 1). Its columns are: "
            f"{listing(table.columns, 30)}."
        )
    if steps[0] == "lag" and len(steps) > 1 and not _forms_in(table, (), "lag"):
        return steps[1]  # The lag is all that there is to hold the figures.
    return steps[0]


def _forms_in(table: Table, prefer: Sequence[str], step: str) -> list[str]:
    return [form for form in _present(table, _FORMS, prefer) if form != step]


def _form(table: Table, prefer: Sequence[str], step: str, measure: str | None) -> str:
    forms = _forms_in(table, prefer, step)
    of_measures = [form for form in forms if form in _COLUMN_OF.values()]
    if measure is None and len(of_measures) > 1 and forms[0] in of_measures:
        raise InputError(f"{table.name} has both 'paid' and 'reported'. Call the one to use 'developed'.")
    if measure is not None:
        forms = [form for form in forms if form not in of_measures or form == _COLUMN_OF.get(measure)]
    if not forms:
        raise InputError(
            f"{table.name} needs a column 'share' (in each period), 'developed' (to date), 'cumulative_factor' (to "
            f"ultimate) or 'factor' (to the next age). Its columns are: {listing(table.columns, 30)}."
        )
    return forms[0]


def _rows_of(table: Table, measure: str | None) -> Table:
    if not table.has("triangle"):
        return table
    triangles = np.array(table.texts("triangle", default="paid"))
    if len(set(triangles)) == 1:
        return table
    if measure is None or measure not in triangles:
        wanted = f"none is {measure}" if measure else "only one can be used"
        raise InputError(
            f"{table.name} holds several patterns, and {wanted}. Choose one with {table.setting}.where.triangle."
        )
    return table.take(triangles == measure)


def _first_lag(table: Table, header: str, figures: Floats) -> int:
    at_zero = table.numbers("lag") == 0
    if simplify(header) == "closure" or (np.abs(figures[at_zero]) > 0).any():
        return 0
    problem = "with nothing at lag 0, the first year could be lag 0 or lag 1. Use a column 'year' that counts from 1."
    table.check(~at_zero, "lag", problem)
    return 1


def _how_to_count(step: str) -> str:
    return "Count months from the start of the origin period." if step == "age" else "Count years from 1."


def _adds_to_one(shares: Floats) -> bool:
    return bool(abs(shares.sum() - 1) <= checked.ROUNDING_OF_SHARES + 1e-12)


def _from_shares(points: Points, step: str) -> Points:
    """A blank or a missing row is no share if the others add up to 1. If they do not, it may be the one they lack."""
    shares = np.nan_to_num(points.developed)
    lengths = np.diff(points.ages, prepend=0)
    if not _adds_to_one(shares):
        points.rows.check(~np.isnan(points.developed), points.header, "it is blank. Fill in a number.")
        after_gap = lengths > 12
        if step == "age":  # Steps may lengthen with age, but one that is longer than the next has lost a row.
            after_gap = np.append(lengths[:-1] > np.maximum(lengths[1:], 12), False)
        if after_gap.any():
            age = points.ages[after_gap][0]
            raise InputError(f"{points.rows.name} has a gap before age {age:g} months. Give a row for every period.")
    if step == "age" or (lengths == 12).all():
        return replace(points, developed=np.cumsum(shares), shares=shares)
    return _with_missing_years(points, shares)


def _with_missing_years(points: Points, shares: Floats) -> Points:
    """A year that has no row has no share. Messages about it name the next row."""
    ages = 12.0 * np.arange(1, points.years[-1] + 1)
    every_share = np.bincount(points.years - 1, shares).astype(float)
    rows = points.rows.take(np.searchsorted(points.ages, ages))
    return replace(points, rows=rows, ages=ages, developed=np.cumsum(every_share), shares=every_share)


def _from_cumulative(points: Points, form: str) -> Points:
    figures = points.developed
    points.rows.check(~np.isnan(figures), points.header, "it is blank. Fill in a number.")
    if form not in ("factor", "cumulative_factor"):
        return points
    points.rows.check(figures > 0, points.header, "it must be above zero.")
    to_ultimate = np.cumprod(figures[::-1])[::-1] if form == "factor" else figures
    return replace(points, developed=1 / to_ultimate, from_factors=True)


def _origin_months(table: Table) -> int | None:
    if not table.has("origin_months"):
        return None
    months = table.integers("origin_months", minimum=1, maximum=12)
    table.check(months == months[0], "origin_months", "it must be the same in every row of a pattern.")
    return int(months[0])

"""One question for all the columns that a table leaves open, with the likeliest answer as a command line."""

import re
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from statistics import mean

from reservecli.errors import InputError, listing
from reservecli.inputs import names
from reservecli.inputs.cells.dates import Period, parse_periods
from reservecli.inputs.cells.labels import age_number
from reservecli.inputs.settings import DataSettings
from reservecli.inputs.table import Table
from reservecli.inputs.triangles.survey import UnnamedColumnsError, ask_for_value, survey

_REPEATED = ("sheet", "range", "origin", "development", "value", "exposure", "as_of")
_ONLY_SET = ("encoding", "separator", "decimal", "date_order", "year_end", "development_unit", "origin_grain")


class MissingFlagsError(InputError):
    def __init__(self, problem: str, flags: list[str], data: DataSettings) -> None:
        self.problem = problem
        self.flags = flags
        """The arguments that would probably answer it: each flag, and then its value."""
        line = command_line(["reservecli", "check", data.path or "FILE", *_given(data), *flags])
        super().__init__(f"{problem}\nProbably add {command_line(flags)}. This shows how it is then read:\n  {line}")


def command_line(arguments: list[str]) -> str:
    """Double quotes serve in every shell, Windows' too, unless the text has something that they would let through."""

    def quote(text: str) -> str:
        if re.fullmatch(r"[\w./:=-]+", text):
            return text
        return shlex.quote(text) if re.search(r'["$`!]|\\\\|\\$', text) else f'"{text}"'

    return " ".join(map(quote, arguments))


@contextmanager
def asking_at_once(table: Table, data: DataSettings) -> Iterator[None]:
    try:
        yield
    except UnnamedColumnsError as error:
        raise _question(table, data, error) from None


def _question(table: Table, data: DataSettings, error: UnnamedColumnsError) -> InputError:
    guesses = _guess_times(table, data, error.named)
    if None in guesses.values():
        return InputError(str(error))
    try:
        surveyed = survey(table, data.model_copy(update=guesses))
    except InputError:
        return InputError(str(error))
    problem = str(error)
    if not data.value and "value" not in table.renamed and len(surveyed.values) > 1:
        if guesses:
            problem += f" Also {ask_for_value(surveyed.values)}"
        guesses["value"] = surveyed.values[0]
    flags = [part for name, header in guesses.items() for part in (f"--{name}", str(header))]
    if flags and not (data.by or data.aggregate or surveyed.incremental):
        for header in surveyed.by:
            flags += ["--by", header]
        if surveyed.by:
            problem += f" Rows for one cell differ in {listing(map(repr, surveyed.by))}."
    return MissingFlagsError(problem, flags, data) if flags and data.path else InputError(problem)


def _guess_times(table: Table, data: DataSettings, named: dict[str, str | None]) -> dict[str, str | None]:
    """For each of the origin and the development that has no column yet, the likeliest."""
    taken = {*named.values(), *(table.find(name) for name in (*data.by, data.value, data.exposure) if name)}
    free = [header for header in table.columns if header not in taken and not names.is_code(header)]
    middles = {header: middle for header in free if (middle := _middle_period(table, header)) is not None}
    # No valuation is before its origin, so the origins are the earlier of two columns of dates.
    dated = sorted(middles, key=middles.__getitem__)
    counted = [header for header in free if _holds_counts(table, header)]
    guesses: dict[str, str | None] = {}
    for part, header in named.items():
        if header is None:
            likely = [*dated, *counted] if part == "origin" else [*counted, *dated]
            guesses[part] = next((other for other in likely if other not in guesses.values()), None)
    return guesses


def _middle_period(table: Table, header: str) -> float | None:
    try:
        periods = parse_periods(table.cells[header].sample, table.cells[header].notation.date_order)
    except ValueError:
        return None
    starts = [period.start for period in periods if isinstance(period, Period) and 1900 <= period.start // 12 < 2200]
    return mean(starts) if len(set(starts)) > 1 and len(starts) > 0.9 * len(periods) else None


def _holds_counts(table: Table, header: str) -> bool:
    """Ages and lags are a few small numbers that come again and again."""
    sample = table.cells[header].sample
    ages = {age_number(text) for text in sample}
    return None not in ages and 1 < len(ages) <= 0.7 * len(sample) and bool(ages & {0, 1, 3, 6, 9, 12})


def _given(data: DataSettings) -> list[str]:
    arguments = []
    for name in data.changed(*_REPEATED):
        arguments += [f"--{name.replace('_', '-')}", getattr(data, name)]
    for name in data.changed(*_ONLY_SET):
        arguments += ["--set", f"data.{name}={getattr(data, name)!r}"]
    for header in data.by:
        arguments += ["--by", header]
    if data.incremental is not None:
        arguments.append("--incremental" if data.incremental else "--cumulative")
    return arguments

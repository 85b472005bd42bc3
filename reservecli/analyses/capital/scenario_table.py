"""A table of scenarios, in which any column that is not declared is a line's losses unless it plainly is not."""

import re
from collections.abc import Mapping

import numpy as np

from reservecli.analyses.base import Context, Outcome
from reservecli.analyses.capital.book import Book, chosen_lines
from reservecli.analyses.capital.settings import IDENTIFIERS, CapitalSettings, ScenarioLosses
from reservecli.analyses.common.checked import ROUNDING_OF_SHARES
from reservecli.core.arrays import Floats
from reservecli.core.capital.scenarios import Outcomes
from reservecli.errors import InputError
from reservecli.inputs.settings import TableSource
from reservecli.inputs.table import Table, simplify

_INSPECTED = 1000
"""The rows that are enough to tell a total from a line."""
_FEWEST_TO_TELL = 6
"""In fewer rows, losses may well happen to count up, or to add up."""
_WEIGHTS = ("weights", "wt", "prob", "probabilities", "likelihood")
_COUNTER = re.compile(rf"(sim|run|row|event|path|sample|year|yr|{'|'.join(IDENTIFIERS)})(id|no|nbr|num|number|year)?")


def read_scenarios(context: Context[CapitalSettings], source: TableSource) -> Book:
    settings = context.settings
    rows = ScenarioLosses.read(context, source, "scenarios")
    table = rows.table
    if not settings.lines and table.has("amount") and table.has("cv"):
        raise InputError(f"{table.name} holds moments, not scenarios. Give it as --sources.")
    headers = [header for header in rows.others if simplify(header) not in ("", *IDENTIFIERS)]
    losses = {name: table.numbers(name) for name in chosen_lines(headers, settings.lines, table.name)}
    if not settings.lines:
        losses = _only_lines(table, losses, context.overall)
    _doubt_last_row(table, losses, context.overall)
    weight = _weights(rows, context.overall)
    possible = slice(None) if weight.all() else weight > 0
    custom = None
    if settings.risk_measure == "custom":
        custom = table.numbers("risk_weight", minimum=0)[possible]
        if not custom.any():
            raise InputError(f"{table.name}: no scenario that can happen has a risk_weight above zero.")
    elif rows.risk_weight:
        context.overall.note(f"The risk_weight column of {table.name} is not used: it is for risk_measure: custom.")
    outcomes = Outcomes([values[possible] for values in losses.values()], weight[possible] / weight.sum())
    return Book(list(losses), outcomes, {}, custom)


def _weights(rows: ScenarioLosses, overall: Outcome) -> Floats:
    total = float(rows.weight.sum())
    if not total:
        raise InputError(f"{rows.table.name}: every weight is zero. Give some scenarios a positive weight.")
    are_probabilities = rows.has("weight") and not rows.table.has("weight")
    add_up = any(abs(total / whole - 1) <= ROUNDING_OF_SHARES for whole in (1, 100))
    if are_probabilities and not add_up:
        overall.warn(
            f"{rows.table.name}: the probabilities add up to {total:.4g}, and are scaled to 1. Add a row for the "
            "chance that none of these happens, or call the column weight if any scale is meant."
        )
    return rows.weight


def _only_lines(table: Table, columns: Mapping[str, Floats], overall: Outcome) -> dict[str, Floats]:
    """Leaves out a column whose name and figures both show that it numbers the rows, and refuses a doubtful one."""
    losses = {}
    for name, values in columns.items():
        if len(columns) > 1 and _COUNTER.fullmatch(simplify(name)) and _is_consecutive(values):
            overall.note(f"{table.name}: column '{name}' numbers the scenarios, so it is not taken for a line.")
        else:
            losses[name] = values
    chosen_lines(list(losses), (), table.name)
    total = np.sum([values[:_INSPECTED] for values in losses.values()], axis=0)
    for name, values in losses.items():
        look = _not_a_line(name, values, len(losses), total)
        if look:
            fix = "Call it weight" if look == "the weights" else "Remove it"
            raise InputError(
                f"{table.name}: column '{name}' looks like {look}, and would be taken for a line. {fix}, or name the "
                "columns to use under `lines`."
            )
        if len(values) >= _FEWEST_TO_TELL and _is_consecutive(values):
            overall.warn(
                f"{table.name}: column '{name}' holds each of {values.min():.0f} to {values.max():.0f} once, but is "
                "taken for a line. If it numbers the rows, call it scenario; if not, name the columns under `lines`."
            )
    return losses


def _is_consecutive(values: Floats) -> bool:
    """Whether they are whole numbers with no gap or repeat, in any order."""
    if np.ptp(values) != len(values) - 1 or values[0] % 1:
        return False
    return bool((np.diff(np.sort(values)) == 1).all())


def _not_a_line(name: str, values: Floats, columns: int, total: Floats) -> str:
    """What a column of scenarios seems to hold, if not a line's losses. `total` adds all columns' first rows."""
    first = values[:_INSPECTED]
    enough = len(first) >= _FEWEST_TO_TELL
    if enough and first[0] in (0, 1) and (np.diff(first) == 1).all():
        return "a row number"
    # A total that was rounded apart from its lines differs a little from their sum.
    adds_the_others = columns > 2 and enough and np.abs(total - 2 * first).max() < 1e-3 * np.ptp(first)
    if adds_the_others or simplify(name) == "total":
        return "the total"
    if simplify(name) in _WEIGHTS or (len(values) > 1 and first.min() >= 0 and abs(values.sum() - 1) < 1e-6):
        return "the weights"
    return ""


def _doubt_last_row(table: Table, losses: Mapping[str, Floats], overall: Outcome) -> None:
    """Where no label gives a row of sums away, it may yet be the scenario in which everything happens."""
    if len(table) < _FEWEST_TO_TELL:
        return
    is_sum = all(np.isclose(values[-1], values[:-1].sum(), rtol=1e-4, atol=0) for values in losses.values())
    if is_sum and any(np.count_nonzero(values[:-1]) > 2 for values in losses.values()):
        overall.warn(
            f"{table.place(len(table) - 1)} is the sum of the rows above it, but counts as a scenario. If it is a "
            "total, remove it."
        )

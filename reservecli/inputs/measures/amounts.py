"""The value of a measure at each step of each claim."""

import numpy as np

from reservecli.core.arrays import Bools, Floats
from reservecli.core.triangles.calendar import valuation_name
from reservecli.errors import InputError
from reservecli.inputs.cells.numbers import BAD, MISSING
from reservecli.inputs.filters import meeting
from reservecli.inputs.measures.definitions import Part, Parts
from reservecli.inputs.measures.history import DECIMALS, History
from reservecli.inputs.table import not_a_number


class Amounts:
    def __init__(self, history: History, counted: Bools, valuation: int) -> None:
        """`counted` are the rows that reach the triangles. A bad cell in any other is taken as blank."""
        self._history, self._counted = history, counted
        self._valuation = valuation
        self._totals: dict[frozenset[tuple[Part, int]], Floats] = {}
        self._warnings: dict[Part, list[str]] = {}

    def warnings(self, parts: Parts) -> list[str]:
        """Those of a measure whose totals have been worked out."""
        return [text for part in parts for text in self._warnings.get(part, ())]

    def totals(self, parts: Parts) -> Floats:
        """Each claim's amount to date after each of its steps. Counts are not kept, since they are quickly made."""
        key = frozenset(parts.items())
        if key in self._totals:
            return self._totals[key]
        # Incurred is usually paid and one more part, so start from the largest sum that is already known.
        known = max((other for other in self._totals if other < key), key=len, default=frozenset())
        totals = self._totals[known].copy() if known else np.zeros(len(self._history.step_end))
        for part, times in parts.items():
            if (part, times) not in known:
                totals += times * self._part(part)
        totals = totals.round(DECIMALS)
        if not any(part.is_count for part in parts):
            self._totals[key] = totals
        return totals

    def _part(self, part: Part) -> Floats:
        history = self._history
        if part.kind == "reported" and not part.where:
            return np.ones(len(history.step_end))
        chosen, warnings = meeting(history.table, part.where, f"data.measures.{part.measure}.where")
        self._warnings[part] = warnings
        if part.kind == "reported":
            return np.minimum(history.running_sums(chosen.astype(float)), 1.0)
        if part.kind == "closed":
            warnings += self._doubt_order(chosen.astype(float), ", ".join(part.where))
            return (chosen[history.order][history.step_end] | history.vanished).astype(float)
        values = self._cells(part, chosen)
        if part.kind == "movement":
            return history.running_sums(np.nan_to_num(values, copy=False))
        warnings += self._doubt_order(values, part.header)
        totals = history.latest_values(values, released=bool(part.released))
        if history.snapshots:
            self._doubt_vanished(part, totals)
        return totals

    def _cells(self, part: Part, chosen: Bools) -> Floats:
        """NaN where a row says nothing."""
        history, header = self._history, part.header
        values, kinds = history.table.read_numbers(header)
        read = chosen & self._counted
        bad, missing = read & (kinds == BAD), read & (kinds == MISSING)
        if missing.any():
            # #N/A is a failed lookup, but NA is also how R writes a blank.
            bad |= missing & history.table.cells[header].landmarks(lambda text: text.startswith("#"), "#")
            row = int(missing.argmax())
            problem = (
                f"'{history.table.text(row, header)}' is read as an empty cell, as are all such in the column. If it "
                "is an unknown amount, fill it in."
            )
            self._warnings[part].append(str(history.error(row, header, problem)))
        if bad.any():
            row = int(bad.argmax())
            raise history.error(row, header, not_a_number(history.table.text(row, header)))
        return np.where(chosen, values, np.nan)

    def _doubt_order(self, values: Floats, header: str) -> list[str]:
        """Warn where a claim's last two values of a month differ, and only the order of the file chose one."""
        history = self._history
        ordered = values[history.order]
        places = np.flatnonzero(~np.isnan(ordered))
        ordered, ties = ordered[places], history.ties[places]
        clashes = np.flatnonzero((ties[1:] == ties[:-1]) & (ordered[1:] != ordered[:-1]))
        if not len(clashes):
            return []
        # A clash that a later day of the same month overwrites decides nothing.
        month_ends = history.step_end[np.searchsorted(history.step_end, places[clashes])]
        deciding = ties[np.searchsorted(places, month_ends, side="right") - 1] == ties[clashes]
        rows = history.order[places[clashes[deciding] + 1]]
        rows = rows[self._counted[rows]]
        if not len(rows):
            return []
        row = int(rows.min())
        return [
            f"Rows of one day differ in '{header}' for {claims_text(len(np.unique(history.row_claim[rows])))}, and "
            f"the last in the file is taken, as for claim {history.name(row)} ({history.table.place(row)}). Name the "
            "column that orders them in data.sequence. If they are parts of a claim, such as coverages, add that "
            "column to data.claim."
        ]

    def _doubt_vanished(self, part: Part, totals: Floats) -> None:
        history = self._history
        steps = np.flatnonzero(history.vanished)
        steps = steps[self._counted[history.rows_of(steps)] & (history.step_moment[steps] <= self._valuation)]
        if part.released is None and totals[steps].any():
            raise InputError(
                f"{self._absence(int(steps[totals[steps] != 0][0]))}, so it keeps its paid and loses its case "
                f"reserve, and '{part.header}' is not named as either. Define data.measures.paid and "
                "data.measures.case as balances, and incurred as paid + case."
            )
        if part.released and len(steps):
            example = self._absence(int(steps[np.abs(totals[steps - 1]).argmax()]))
            self._warnings[part].append(
                f"{claims_text(len(np.unique(history.step_claim[steps])))} vanished, which releases "
                f"{totals[steps - 1].sum():,.2f} of '{part.header}'. {example}, and is taken as closed with its paid "
                "as it stood. A claim that was renumbered counts twice: give it one number throughout."
            )

    def _absence(self, step: int) -> str:
        history = self._history
        name = history.name(int(history.order[history.step_end[step]]))
        return f"Claim {name} is missing from the snapshot of {valuation_name(int(history.step_moment[step]))}"


def claims_text(count: int) -> str:
    return "1 claim" if count == 1 else f"{count:,} claims"

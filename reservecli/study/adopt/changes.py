"""Which cells of a saved sheet differ from the exhibit that was written."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from math import isclose, isnan

from reservecli.analyses.ultimates.exhibit_edits import Value
from reservecli.analyses.ultimates.exhibit_inputs import Input
from reservecli.errors import InputError
from reservecli.exhibits import TITLE_ROWS, Cell, Exhibit, address
from reservecli.outputs.workbook.book import storable
from reservecli.study.adopt.sheets import Place, Saved, Sheet

_NUMBER = re.compile(r"(?<![A-Z0-9.])[0-9.]+(E[-+]?[0-9]+)?")
_MOST_PROBLEMS = 20
_FAR = 5


@dataclass(frozen=True)
class Change:
    place: Place
    what: str
    old: Value
    new: Value
    key: Input | None = None
    """None for a cell that stands for no setting."""
    message: str = ""
    """Why not."""
    aside: bool = False
    """Whether it is a remark or a calculation of the reviewer's own, on which none of our formulas draws."""

    @property
    def looks_mistyped(self) -> bool:
        """Whether a figure has moved as far as a slip of the decimal point would take it."""
        if not (self.key and self.key.kind in ("loss_ratio", "override")):
            return False
        if not (isinstance(self.old, float) and isinstance(self.new, float) and self.old and self.new):
            return False
        return not 1 / _FAR < self.new / self.old < _FAR


@dataclass
class Review:
    changes: list[Change] = field(default_factory=list)
    wanted: dict[Input, Value] = field(default_factory=dict)
    """Every shaded cell, changed or not, but only the notes that were changed."""


def shaded(exhibit: Exhibit) -> dict[Input, Value]:
    cells = (cell for row in exhibit.rows for cell in row if cell.role == "input")
    return {cell.key: _value(cell) for cell in cells if isinstance(cell.key, Input)}


def review(book: str, sheet: Sheet, exhibit: Exhibit, reason: str) -> Review:
    """`reason` takes the place of an override's note that the reviewer cleared."""
    where = f"{book}, sheet '{sheet.name}'"
    _check_layout(where, sheet, exhibit)
    if all(saved.formula is None for saved in sheet.cells.values()):
        # Every selected factor and ultimate would pass for one that the reviewer had typed.
        raise InputError(f"{where} was saved as values. Make the changes in a workbook that has its formulas.")
    done = Review(wanted={key: value for key, value in shaded(exhibit).items() if key.kind != "note"})
    problems = []
    unseen = {place: saved for place, saved in sheet.cells.items() if place != (0, 0)}
    for place, cell, what in _described(exhibit):
        saved = unseen.pop(place, Saved())
        if _unchanged(cell, saved):
            continue
        key = cell.key if isinstance(cell.key, Input) else None
        if key is None or (cell.formula and (saved.formula is not None or saved.value is None)):
            done.changes.append(_unshaded(place, cell, saved, what))
            continue
        if key.kind == "note" and saved.value is None:
            override = Input("override", key.origin)
            overridden = any(change.key == override for change in done.changes)
            if overridden and done.wanted[override] is not None:
                done.wanted[key] = reason
            message = "" if overridden else "A note can be replaced here, but not removed."
            done.changes.append(Change(place, str(key), _value(cell), None, message=message, aside=not overridden))
            continue
        problem = key.problem(saved.value)
        if not saved.calculated:
            problem = "Its formula has not been calculated. Open the workbook in a spreadsheet and save it."
        if problem:
            shown = "blank" if saved.value is None else f"'{as_text(saved.value)}'"
            problems.append(f"{where}, cell {address(*place)}: the {key} cannot be {shown}. {problem}")
        value = as_text(saved.value) if key.kind == "note" else saved.value
        # A figure typed over a formula comes after the shaded cell that the formula reads, and wins as it does there.
        done.wanted[key] = value
        done.changes.append(Change(place, str(key), _value(cell), value, key))
    if problems:
        raise InputError("\n".join(problems[:_MOST_PROBLEMS]))
    done.changes += [_unshaded(place, Cell(), saved, "") for place, saved in unseen.items()]
    return done


def as_text(value: Value) -> str | None:
    return f"{value:.10g}" if isinstance(value, int | float) else value


def _check_layout(where: str, sheet: Sheet, exhibit: Exhibit) -> None:
    moved = [
        place
        for place, cell, _ in _described(exhibit)
        if cell.role in ("section", "heading", "label") and not _unchanged(cell, sheet.cells.get(place, Saved()))
    ]
    if moved or sheet.stamp_at != (exhibit.next_row, 0):
        raise InputError(
            f"{where}: rows, columns or headings were added, moved or changed, from cell "
            f"{address(*(moved[0] if moved else sheet.stamp_at))} on, so its cells cannot be told apart. Undo that, or "
            "make the changes in a fresh workbook."
        )


def _described(exhibit: Exhibit) -> Iterator[tuple[Place, Cell, str]]:
    """Each cell, with its section, row and column in words."""
    section = ""
    headings: dict[int, Value] = {}
    for row, cells in enumerate(exhibit.rows, TITLE_ROWS):
        if cells and cells[0].role == "section":
            section = str(cells[0].value)
            headings = {}
        if cells and cells[0].role == "heading":
            headings = {column: cell.value for column, cell in enumerate(cells)}
        for column, cell in enumerate(cells):
            parts = [section, cells[0].value, headings.get(column)] if column else [section]
            yield (row, column), cell, ", ".join(str(part) for part in parts if part)


def _value(cell: Cell) -> Value:
    if isinstance(cell.value, str):
        return cell.value if cell.value.strip() else None
    return None if cell.value is None or isnan(cell.value) else float(cell.value)


def _unchanged(cell: Cell, saved: Saved) -> bool:
    if cell.formula:
        return saved.formula is not None and _plain(saved.formula) in ("", _plain(cell.formula))
    ours = _value(cell)
    if isinstance(ours, float) and isinstance(saved.value, float):
        return isclose(ours, saved.value, rel_tol=1e-9)
    return saved.calculated and saved.value == (storable(ours) if isinstance(ours, str) else ours)


def _plain(formula: str) -> str:
    """Without what a spreadsheet may respell on saving."""
    bare = re.sub(r"[\s$]", "", formula.upper())
    return _NUMBER.sub(_rounded, bare)


def _rounded(number: re.Match[str]) -> str:
    try:
        return f"{float(number[0]):.8g}"
    except ValueError:
        return number[0]


def _unshaded(place: Place, cell: Cell, saved: Saved, what: str) -> Change:
    old = _value(cell)
    new = saved.value if saved.calculated else f"={saved.formula}"
    if cell.formula:
        return Change(place, what, old, new, message="A formula was changed. Only the shaded cells are settings.")
    # A figure in a blank of a triangle or of the methods would be drawn into the sums around it.
    if isinstance(old, float) or cell.format != "plain":
        return Change(place, what, old, new, message="It is data, or a figure of the run, and no setting.")
    return Change(place, what or "outside the tables", old, new, message="It stands for no setting.", aside=True)

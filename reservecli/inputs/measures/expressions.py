"""Sums and differences of named amounts, such as `paid + case`. They are parsed, and never evaluated as code."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from reservecli.errors import InputError, suggestion
from reservecli.inputs.names import simplify

_OPERATOR = re.compile(r"([-+])")
_MOST_TERMS = 200


@dataclass(frozen=True)
class Term:
    sign: int
    name: str
    is_measure: bool = False
    """Whether it names a measure that is no sum, such as a balance, and not a column."""


def check_measures(measures: dict[str, str]) -> dict[str, str]:
    """What can be told without the table."""
    if len({simplify(name) for name in measures}) < len(measures):
        raise ValueError("two measures have names that differ only in case or punctuation; rename one")
    for name, text in measures.items():
        if not text.strip() or re.search(r"[-+]\s*$|[-+]\s+[-+]\s", text):
            raise ValueError(f"write {name} as names with + or - between them, such as paid + case")
    return measures


def spell(terms: list[Term]) -> str:
    return " ".join(f"{'+' if term.sign > 0 else '-'} {term.name}" for term in terms).removeprefix("+ ")


class Measures:
    """Takes expressions apart, down to the amounts that a table holds."""

    def __init__(self, measures: Mapping[str, str | None], held: list[str], find: Callable[[str], str | None]) -> None:
        """`held` are the names of those amounts, and `find` gives the one that a user's spelling means.

        A measure with no text is not taken apart.
        """
        self._measures = {simplify(name): (name, text) for name, text in measures.items()}
        self._held, self._find = held, find

    def terms(self, text: str, table: str) -> list[Term] | None:
        """None if the text is neither a measure nor an expression, and so can only be the name of a column."""
        if self._measure(text):
            return self._expand(text, table, ())
        # A name with no operator in it is left to the table, which has its own words for one that it lacks.
        if not _OPERATOR.search(text) or self._column(text):
            return None
        try:
            return self._expand(text, table, ())
        except InputError:
            # Headers match whatever their punctuation, so `Paid - Net` may still be the column `paid_net`.
            if "+" not in text and (self._find(text) or " - " not in text):
                return None
            raise

    def _measure(self, text: str) -> tuple[str, str | None] | None:
        measure = self._measures.get(simplify(text))
        return measure if measure and _same_operators(text, measure[0]) else None

    def _column(self, text: str) -> str | None:
        header = self._find(text)
        return header if header and _same_operators(text, header) else None

    def _expand(self, text: str, table: str, within: tuple[str, ...]) -> list[Term]:
        """`within` are the measures that are being expanded."""
        terms = []
        for term in self._split(text):
            measure, header = self._measure(term.name), self._column(term.name)
            # As in `paid: paid - salvage`, a measure may take the name of a column that it is made from.
            if measure and not (header and within[-1:] == measure[:1]):
                name, definition = measure
                if name in within:
                    raise InputError(f"data.measures.{name} is defined by way of itself. Build it from columns.")
                parts = self._expand(definition, table, (*within, name)) if definition else [Term(1, name, True)]
                terms += [replace(part, sign=term.sign * part.sign) for part in parts]
            elif header:
                terms.append(Term(term.sign, header))
            else:
                raise self._unknown(term.name, table, f"data.measures.{within[-1]}" if within else f"'{text}'")
            if len(terms) > _MOST_TERMS:
                raise InputError(f"'{text}' adds up over {_MOST_TERMS} columns. Write it with fewer.")
        return terms

    def _split(self, text: str) -> list[Term]:
        """The longest names are taken first, since a header may have a + or a - in it."""
        pieces = ["+", *_OPERATOR.split(text)]
        if len(pieces) > 2 and not pieces[1].strip():
            pieces = pieces[2:]
        terms = []
        while pieces:
            spans = ("".join(pieces[1:end]).strip() for end in range(min(len(pieces), 20), 2, -2))
            name = next((span for span in spans if self._measure(span) or self._column(span)), pieces[1].strip())
            terms.append(Term(1 if pieces[0] == "+" else -1, name))
            pieces = pieces[2 + 2 * len(_OPERATOR.findall(name)) :]
        return terms

    def _unknown(self, name: str, table: str, where: str) -> InputError:
        if re.search(r"[*/]|^\(|^[0-9.]*$", name) or name.count("(") != name.count(")"):
            return InputError(f"{where}: '{name}' is not a column of {table}. Only names, + and - can be used.")
        known = [*self._held, *(measure for measure, _ in self._measures.values())]
        return InputError(f"{where}: {table} has no amounts called '{name}'. {suggestion(name, known)}")


def _same_operators(text: str, name: str) -> bool:
    """So that `paid - salvage` is not taken for a column called `paid_salvage`, though `paid-loss` is `Paid Loss`."""
    if set(text).intersection("()*/") - set(name) or text.strip().startswith("-") != name.startswith("-"):
        return False
    return not re.search(r"\+|\s-|-\s", text) or _OPERATOR.findall(text) == _OPERATOR.findall(name)

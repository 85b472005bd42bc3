"""What is said of rows and columns that are left out: a note if they hold no amounts, and else a warning."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from reservecli.inputs.cells.numbers import NUMBER, parse_number


@dataclass(frozen=True)
class Omission:
    what: str
    amounts: Sequence[float] = ()
    """Those that count nowhere else, as the amounts of a total that adds up do."""
    advice: str = ""


def describe(name: str, omissions: Iterable[Omission]) -> tuple[list[str], list[str]]:
    """The notes and the warnings for what is left out of the table called `name`."""
    notes, warnings = [], []
    for omission in omissions:
        amounts = [amount for amount in omission.amounts if abs(amount) > 0]
        if amounts:
            total = f"{math.fsum(amounts):,.2f}".removesuffix(".00")
            warnings.append(f"Left out of {name}: {omission.what}, with amounts of {total} in all. {omission.advice}")
        else:
            notes.append(f"Left out of {name}: {omission.what}.")
    return notes, warnings


def amounts_among(texts: Iterable[str]) -> list[float]:
    """The numbers, other than years, in cells that belong to no column and so have no decimal mark to go by."""
    amounts = []
    for text in texts:
        value, kind = parse_number(text)
        if kind != NUMBER:
            value, kind = parse_number(text, ",")
        if kind == NUMBER and not re.fullmatch(r"(19|20)\d\d", text):
            amounts.append(value)
    return amounts

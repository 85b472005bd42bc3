"""What a measure of a claim extract is made of: movements, balances and counts."""

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Literal

from reservecli.errors import InputError, suggestion
from reservecli.inputs import names
from reservecli.inputs.measures.expressions import Measures, Term, spell
from reservecli.inputs.measures.history import History
from reservecli.inputs.settings import DataSettings, MeasureBlock, Where

PAYMENT = re.compile(r"(?<!un)paid|payment|pmt|alae|dcce|expense|indemnity")
RECOVERY = re.compile(r"salvage|subro|recover")
_WORDS = {"movement": "sum of ", "balance": "latest ", "reported": "claims reported", "closed": "claims closed"}


@dataclass(frozen=True)
class Part:
    """One term of a measure. Two that are equal have the same values, whatever they are called."""

    kind: Literal["movement", "balance", "reported", "closed"]
    header: str = ""
    condition: str = ""
    """`where` as text."""
    released: bool | None = False
    """Whether a balance ends when its claim vanishes from the snapshots. None if its names do not tell."""
    where: Where = field(default_factory=dict, compare=False)
    measure: str = field(default="", compare=False)

    @property
    def is_count(self) -> bool:
        return self.kind in ("reported", "closed")


Parts = dict[Part, int]
"""Each part, and the number of times that it is added."""


class Definitions:
    def __init__(self, history: History, data: DataSettings) -> None:
        self._history, self._table, self._data = history, history.table, data
        texts = {name: measure if isinstance(measure, str) else None for name, measure in data.measures.items()}
        self._measures = Measures(texts, self._table.columns, self._table.find)
        self._columns = Measures({}, self._table.columns, self._table.find)

    def has(self, name: str) -> bool:
        return names.simplify(name) in map(names.simplify, self._data.measures) or self._table.has(name)

    def parts(self, text: str) -> Parts:
        """Those of a measure, a column, or a sum of them."""
        counted: Counter[Part] = Counter()
        for term in self._terms(self._measures, text, ""):
            block = self._data.measures[term.name] if term.is_measure else None
            own = self._block(term.name, block) if isinstance(block, MeasureBlock) else [(1, self._column(term.name))]
            for sign, part in own:
                counted[part] += term.sign * sign
        parts = {part: times for part, times in counted.items() if times}
        if len({part.is_count for part in parts}) > 1:
            raise InputError(f"'{text}' adds counts to amounts. Make it of one or the other.")
        return parts

    def spelled_out(self, text: str) -> str:
        """As in `sum of (loss_paid - salvage) + latest case_reserve`."""
        groups: dict[tuple[str, str], list[Term]] = {}
        for part, times in self.parts(text).items():
            condition = f" by {', '.join(part.where)}" if part.where else ""
            groups.setdefault((part.kind, condition), []).extend(
                [Term(1 if times > 0 else -1, part.header)] * abs(times)
            )
        phrases = []
        for (kind, condition), terms in groups.items():
            if len(terms) == 1:
                phrases.append(Term(terms[0].sign, f"{_WORDS[kind]}{terms[0].name}{condition}"))
            else:
                phrases.append(Term(1, f"{_WORDS[kind]}({spell(terms)}){condition}"))
        return spell(phrases)

    def _terms(self, known: Measures, text: str, setting: str) -> list[Term]:
        terms = known.terms(text, self._table.name)
        if terms is not None:
            return terms
        header = self._table.find(text)
        if header is None:
            choices = [*self._table.columns] if setting else [*self._data.measures, *self._table.columns]
            raise InputError(f"{setting}{self._table.name} has no amounts called '{text}'. {suggestion(text, choices)}")
        return [Term(1, header)]

    def _block(self, name: str, block: MeasureBlock) -> list[tuple[int, Part]]:
        condition = block.model_dump_json(include={"where"}) if block.where else ""
        if block.count:
            return [(1, Part(block.count, "", condition, where=block.where, measure=name))]
        parts = []
        for term in self._terms(self._columns, block.balance or block.sum or "", f"data.measures.{name}: "):
            if block.balance:
                part = Part("balance", term.name, condition, self._released(name, term.name), block.where, name)
            else:
                part = Part("movement", term.name, condition, False, block.where, name)
            parts.append((term.sign, part))
        return parts

    def _column(self, header: str) -> Part:
        """A bare column holds movements, unless the rows are valuations. Its name must not say otherwise."""
        data, history = self._data, self._history
        says_movement = bool(names.INCREMENTAL.search(header) or names.CHANGE.search(header))
        if data.incremental or (says_movement and data.incremental is None):
            return Part("movement", header)
        if data.snapshots or data.incremental is False:
            return Part("balance", header, released=self._released(header))
        if names.CUMULATIVE.search(header) or names.BALANCE.search(names.simplify(header)):
            raise InputError(
                f"{self._table.name}: '{header}' would be added up over each claim's rows, but its name is that of a "
                f"balance. In data.measures, write {{balance: {header}}} if it is one, or {{sum: {header}}} if it "
                "holds movements."
            )
        if history.valued:
            raise InputError(
                f"{self._table.name}: '{history.date_header}' holds valuations, so '{header}' may be a total to date. "
                "Set data.snapshots: true if each date lists every claim, add --cumulative if it lists only those "
                "that moved, or --incremental if the amounts are movements (data.incremental)."
            )
        return Part("movement", header)

    def _released(self, *called: str) -> bool | None:
        """By the first of these names that tells a reserve from a payment."""
        if not self._data.snapshots:
            return False
        for name in map(names.simplify, called):
            if names.BALANCE.search(name):
                return True
            if "incur" in name:
                return None
            if PAYMENT.search(name) or RECOVERY.search(name):
                return False
        return None

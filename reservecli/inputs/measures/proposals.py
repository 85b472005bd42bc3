"""The measures that the columns of a claim extract suggest."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from reservecli.errors import InputError
from reservecli.inputs import names
from reservecli.inputs.measures.claims import NO_EVENT
from reservecli.inputs.measures.definitions import PAYMENT, RECOVERY
from reservecli.inputs.measures.expressions import Term, spell
from reservecli.inputs.settings import DataSettings
from reservecli.inputs.table import Table
from reservecli.inputs.triangles.survey import find_roles, value_candidates

_CLAIM = re.compile(r"(claim|clm)(id|no|nr|nbr|num|number|ref|reference|key)?")
_SEQUENCE = re.compile(r"(transaction|trans|txn)?(seq|sequence)(no|nr|nbr|num|number)?")
_NOT_OF_THE_CLAIM = re.compile("ulae|ceded|reins|ibnr|bulk|count")
_CLOSED = re.compile(r"c|cl|clsd|closed?\b.*|settled|finali[sz]ed")
_EVENT = re.compile(r"cat(astrophe)?(code|id|no|number|flag|name)?|event(code|id|name)?")
_MANY_NEGATIVE = 0.1
"""A column of case reserves with more of its amounts below zero than this holds their movements."""


@dataclass(frozen=True)
class Proposal:
    settings: dict[str, Any]
    """Keys of `data`, with `measures` among them."""
    unused: list[str]
    """The columns of amounts that are in no measure."""
    catastrophes: dict[str, Any] | None
    """A `where` for them."""


def propose(table: Table, data: DataSettings) -> Proposal | None:
    """None unless the table has claims, dates and payments, and more than one plain column of amounts."""
    claim = _named(table, _CLAIM)
    try:
        roles = find_roles(table, data)
    except InputError:
        return None
    if claim is None or data.value or roles.layout not in ("transactions", "long"):
        return None
    amounts = [header for header in value_candidates(table, data, roles) if table.cells[header].numeric]
    sequence = _named(table, _SEQUENCE)
    amounts = [header for header in amounts if header != sequence]
    own = [header for header in amounts if not _NOT_OF_THE_CLAIM.search(names.simplify(header))]
    paid, case = _paid(table, own), _case(table, own)
    if not paid or len(amounts) < 2:
        return None
    snapshots = roles.layout == "long" and not data.incremental
    used = {term.name for term in (*paid, *case)}
    measures: dict[str, Any] = {"paid": _paid_measure(paid, snapshots=snapshots)}
    incurred = [header for header in own if "incur" in names.simplify(header)]
    if case:
        kind = "sum" if any(_holds_movements(table, term.name) for term in case) else "balance"
        measures |= {"case": {kind: spell(case)}, "incurred": "paid + case"}
    elif len(incurred) == 1 and snapshots:
        difference = [Term(1, incurred[0]), *(Term(-term.sign, term.name) for term in paid)]
        measures |= {"case": {"balance": spell(difference)}, "incurred": "paid + case"}
        used.add(incurred[0])
    elif len(incurred) == 1:
        measures["incurred"] = _paid_measure([Term(1, incurred[0])], snapshots=False)
        used.add(incurred[0])
    measures["reported_counts"] = {"count": "reported"}
    if closed := _closed(table):
        measures["closed_counts"] = {"count": "closed", "where": closed}
    settings = {
        "origin": roles.origin,
        "development": roles.development,
        "claim": claim,
        "sequence": sequence,
        "snapshots": snapshots,
        "measures": measures,
        "value": "paid",
    }
    unused = [header for header in amounts if header not in used]
    return Proposal({key: value for key, value in settings.items() if value}, unused, _catastrophes(table))


def _named(table: Table, pattern: re.Pattern[str]) -> str | None:
    return next((header for header in table.columns if pattern.fullmatch(names.simplify(header))), None)


def _values(table: Table, header: str) -> Any:
    return np.nan_to_num(table.read_numbers(header)[0])


def _without_totals(table: Table, terms: list[Term]) -> list[Term]:
    """A column that only adds up others, with or without the recoveries, would count them twice."""
    for total in terms:
        others = [term for term in terms if term is not total]
        for parts in (others, [term for term in others if not RECOVERY.search(names.simplify(term.name))]):
            added = sum(term.sign * _values(table, term.name) for term in parts)
            if parts and np.allclose(added, _values(table, total.name), rtol=0, atol=0.011):
                return _without_totals(table, others)
    return terms


def _paid(table: Table, amounts: list[str]) -> list[Term]:
    terms = []
    for header in amounts:
        name = names.simplify(header)
        if names.BALANCE.search(name) or "incur" in name:
            continue
        if RECOVERY.search(name) and "netof" not in name:
            # Some systems book recoveries as negative amounts.
            terms.append(Term(1 if _values(table, header).sum() < 0 else -1, header))
        elif PAYMENT.search(name):
            terms.append(Term(1, header))
    if all(RECOVERY.search(names.simplify(term.name)) for term in terms):
        return []
    return sorted(_without_totals(table, terms), key=lambda term: -term.sign)


def _case(table: Table, amounts: list[str]) -> list[Term]:
    """Balances, where the table has their movements too."""
    reserves = [header for header in amounts if names.BALANCE.search(names.simplify(header))]
    reserves = [header for header in reserves if not RECOVERY.search(names.simplify(header))]
    balances = [header for header in reserves if not _holds_movements(table, header)]
    return _without_totals(table, [Term(1, header) for header in balances or reserves])


def _holds_movements(table: Table, header: str) -> bool:
    values = _values(table, header)
    says_so = names.CHANGE.search(header) or names.INCREMENTAL.search(header)
    return bool(says_so or np.count_nonzero(values < 0) > _MANY_NEGATIVE * np.count_nonzero(values))


def _paid_measure(terms: list[Term], *, snapshots: bool) -> str | dict[str, str]:
    if snapshots and all(names.INCREMENTAL.search(term.name) for term in terms):
        return {"sum": spell(terms)}
    if snapshots or any(names.CUMULATIVE.search(term.name) for term in terms):
        return {"balance": spell(terms)}
    return spell(terms)


def _closed(table: Table) -> dict[str, Any] | None:
    for header in table.columns:
        if names.simplify(header).endswith("status"):
            closed = [text for text in table.cells[header].coded[0] if _CLOSED.fullmatch(text.casefold())]
            if closed:
                return {header: closed if len(closed) > 1 else closed[0]}
    return None


def _catastrophes(table: Table) -> dict[str, Any] | None:
    header = _named(table, _EVENT)
    if header is None:
        return None
    ordinary = [text for text in table.cells[header].coded[0] if text.casefold() in (*NO_EVENT, "n", "no", "false")]
    return {header: {"not": next(filter(None, ordinary), "")}}

"""What needs attention: the study's errors and warnings, and what a reviewer would query in the first table."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from reservecli.outputs.by_segment import BySegment, Row
from reservecli.outputs.display import money
from reservecli.outputs.first_page import ancestors
from reservecli.outputs.remarks import FEW, Remark, grouped, in_order
from reservecli.results import INCOMPLETE, AnalysisResult, Message, StudyResult

_NOTABLE_DEVELOPMENT = 0.05
"""The share of the prior figure from which a change on earlier origins is pointed out."""
_NOTABLE_REDUNDANCY = 0.01
"""The share of the case reserves from which a negative IBNR is pointed out."""
_NOTABLE_IN_TOTAL = 0.005
"""The share of all segments' reserves below which neither is."""


class _Query(NamedTuple):
    text: str
    """With a place for the amount."""
    row: Row
    amount: float


def errors(result: StudyResult) -> list[Remark]:
    """Breached gates, then failures. An analysis's many failed segments are one thing, whatever their reasons."""
    remarks = grouped(result, (message for message in result.messages if message.level == "error"))
    for analysis in result.analyses:
        own = _own_errors(result, analysis)
        failures = grouped(result, own)
        if len(failures) > 1 and len(own) > FEW:
            segments = [segment for failure in failures for segment in failure.segments]
            failures = [replace(failures[0], segments=segments, amount=None, varies=bool(failures[0].segments))]
        remarks += failures
    return [*grouped(result, result.breaches), *remarks]


def _own_errors(result: StudyResult, analysis: AnalysisResult) -> list[Message]:
    """Without those of segments that had failed already in an analysis that it rests on."""
    sources = ancestors(result, analysis)
    failed_before = [
        message.segment.items()
        for source in result.analyses
        if source.name in sources
        for message in source.messages
        if message.level == "error"
    ]
    return [
        message
        for message in analysis.messages
        if message.level == "error" and not any(message.segment.items() <= failed for failed in failed_before)
    ]


def warnings(result: StudyResult) -> list[Remark]:
    """Without those that say a total is incomplete, which the errors have said."""
    messages = [message for message in result.all_messages() if message.level == "warning"]
    return grouped(result, (message for message in messages if not message.text.startswith(INCOMPLETE)))


def outside_range(table: BySegment) -> list[Remark]:
    """Carried reserves that fall short, then those that are too high. The total counts if only it is judged."""
    rows = [row for row in table.live if "verdict" in row.figures] or [table.total]
    short, high = [], []
    for row in rows:
        figures = row.figures
        if figures.get("verdict") == "below" and "low" in figures:
            shortfall = figures["low"] - figures["carried"]
            short.append(_Query("The carried reserve is below the reasonable range by {}.", row, shortfall))
        if figures.get("verdict") == "above" and "high" in figures:
            excess = figures["carried"] - figures["high"]
            high.append(_Query("The carried reserve is above the reasonable range by {}.", row, excess))
    judge = table.sources.get("verdict", "")
    return [*_remarks(table, judge, short), *_remarks(table, judge, high)]


def movements(table: BySegment, lead: str) -> list[Remark]:
    """Reserves below the case reserves, and earlier origins that have moved."""
    least = _NOTABLE_IN_TOTAL * sum(abs(row.figures.get("reserve", 0.0)) for row in table.live)
    queries = [query for row in table.live for query in _queries(row) if query.amount >= least]
    return _remarks(table, lead, queries)


def _queries(row: Row) -> Iterator[_Query]:
    case_reserve = abs(row.figures.get("case_reserve", 0.0))
    redundancy = -row.figures.get("ibnr", 0.0)
    if case_reserve and redundancy > _NOTABLE_REDUNDANCY * case_reserve:
        yield _Query("The reserve is less than the case reserves by {}.", row, redundancy)
    prior = abs(row.figures.get("prior") or row.figures.get("prior_booked") or 0.0)
    development = row.figures.get("prior_development", 0.0)
    if prior and abs(development) > _NOTABLE_DEVELOPMENT * prior:
        direction = "risen" if development > 0 else "fallen"
        text = f"Since the prior, the ultimates of earlier origins have {direction} by {{}}."
        yield _Query(text, row, abs(development))


def _remarks(table: BySegment, analysis: str, queries: Iterable[_Query]) -> list[Remark]:
    """More than a few of a kind are one remark."""
    kinds: dict[str, list[_Query]] = {}
    for query in sorted(queries, key=lambda query: -query.amount):
        kinds.setdefault(query.text, []).append(query)
    remarks = []
    for text, alike in kinds.items():
        groups = [alike] if len(alike) > FEW else [[query] for query in alike]
        for group in groups:
            amount = sum(query.amount for query in group)
            said = money(amount, table.largest) + (" in all" if len(group) > 1 else "")
            segments = [dict(zip(table.by, query.row.key, strict=True)) for query in group if query.row.key]
            remarks.append(Remark("warning", text.format(said), analysis, segments, amount))
    return in_order(remarks)

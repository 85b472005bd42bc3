"""What each analysis found and what it assumed, in sentences, and its reconciliation to the data."""

from collections.abc import Sequence
from dataclasses import dataclass

from reservecli.errors import listing
from reservecli.outputs.display import Shown, is_overview, largest_first
from reservecli.outputs.first_page import all_given
from reservecli.outputs.overview import Overview
from reservecli.outputs.report.blocks import table_block
from reservecli.results import AnalysisResult, Key, StudyResult

_MOST_EXCEPTIONS = 40
_MOST_ROWS = 25


@dataclass(frozen=True)
class Account:
    analysis: AnalysisResult
    findings: Sequence[str]
    tables: Sequence[Shown]
    """Its main ones, if the summary has nothing of it."""
    sentences: Sequence[str]
    exceptions: Sequence[tuple[str, str]]
    """Some segments, and what is assumed for them."""
    more_exceptions: int


def accounts(result: StudyResult, overview: Overview, *, with_tables: bool) -> list[Account]:
    summarised = {given.analysis.name for given in all_given(result, "selected", "estimate")}
    if overview.table:
        summarised |= {name for figure, name in overview.table.sources.items() if figure != "present_value"}
    noted: set[tuple[Key, str]] = set()
    return [_account(one, with_tables and one.name not in summarised, noted) for one in result.analyses]


def _account(analysis: AnalysisResult, with_tables: bool, noted: set[tuple[Key, str]]) -> Account:
    """`noted` gathers the notes on segments, which several analyses share and which are given once."""
    several = len(analysis.keys) > 1
    tables = [
        table_block(analysis, largest_first(table, analysis), [*analysis.by, *table.spec.terminal], _MOST_ROWS)
        for table in analysis.tables.values()
        if with_tables and table.spec.terminal and (is_overview(table) or not several)
    ]
    tables += [
        table_block(analysis, table, table.spec.chapter.columns or table.spec.columns)
        for table in analysis.tables.values()
        if with_tables and table.spec.chapter and table.spec.chapter.part == "booked" and not table.spec.by_segment
    ]
    own = [analysis.segments[position] for position in analysis.ranking]
    shared = [text for text in own[0].sentences if all(text in one.sentences for one in own)] if own else []
    exceptions: dict[str, list[str]] = {}
    for position in analysis.ranking:
        commentary = analysis.segments[position]
        differing = [text for text in commentary.sentences if text not in shared]
        key = analysis.keys[position]
        notes = [text for name, text in commentary.assumptions if name == "Note" and (key, text) not in noted]
        noted.update((key, text) for text in notes)
        if differing or notes:
            exceptions.setdefault(" ".join([*differing, *notes]), []).append(" / ".join(key))
    listed = [(listing(names), text) for text, names in exceptions.items()]
    return Account(
        analysis,
        [*(() if several else analysis.segments[0].findings), *analysis.overall.findings],
        tables,
        [*analysis.overall.sentences, *shared],
        listed[:_MOST_EXCEPTIONS],
        max(0, len(listed) - _MOST_EXCEPTIONS),
    )


def reconciliations(result: StudyResult) -> list[Shown]:
    return [
        table_block(
            analysis,
            largest_first(table, analysis),
            [*analysis.by, *(table.spec.chapter.columns or table.spec.columns)],
        )
        for analysis in result.analyses
        for table in analysis.tables.values()
        if table.spec.chapter and table.spec.chapter.part == "reconciliation"
    ]

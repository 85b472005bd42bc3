"""Pairs each sheet with its segment in a run of the config, and refuses one that came from another run."""

from collections.abc import Sequence
from dataclasses import dataclass

from reservecli.core.triangles.calendar import valuation_label
from reservecli.errors import InputError, listing
from reservecli.exhibits import Exhibit
from reservecli.outputs.workbook.stamp import Stamp, stamp_of
from reservecli.results import AnalysisResult, Key, StudyResult
from reservecli.study.adopt.sheets import Sheet

_AFRESH = "Run the study again, and make the changes in its new workbook."
_LAST_MONTH = 12 * 9999


@dataclass(frozen=True)
class Match:
    sheet: Sheet
    by: tuple[str, ...]
    key: Key
    exhibit: Exhibit


def match_sheets(book: str, config: str, sheets: Sequence[Sheet], result: StudyResult) -> list[Match]:
    ours: dict[tuple[str, str], tuple[Stamp, AnalysisResult, Key, Exhibit]] = {}
    for analysis in result.analyses:
        for position, commentary in enumerate(analysis.segments):
            for exhibit in commentary.exhibits:
                stamp = stamp_of(analysis, position, exhibit, result.valuation)
                ours[stamp.analysis, stamp.segment] = stamp, analysis, analysis.keys[position], exhibit
    matches = []
    seen: dict[tuple[str, str], str] = {}
    for sheet in sheets:
        identity = sheet.stamp.analysis, sheet.stamp.segment
        if identity in seen:
            raise InputError(f"{book}: '{seen[identity]}' and '{sheet.name}' are copies of one exhibit. Delete one.")
        seen[identity] = sheet.name
        refused = f"{book}, sheet '{sheet.name}', did not come from {config} as it is now"
        if identity not in ours:
            raise InputError(f"{refused}: the study has no such exhibit. {_AFRESH}")
        stamp, analysis, key, exhibit = ours[identity]
        if difference := _difference(sheet.stamp, stamp):
            raise InputError(f"{refused}: {difference}")
        matches.append(Match(sheet, analysis.by, key, exhibit))
    return matches


def valuation_of(sheets: Sequence[Sheet]) -> str | None:
    valuation = sheets[0].stamp.valuation
    return valuation_label(valuation) if valuation and 12 < valuation < _LAST_MONTH else None


def _difference(theirs: Stamp, ours: Stamp) -> str:
    release = "" if theirs.version == ours.version else f" It was written by reservecli {theirs.version}."
    names = theirs.settings | ours.settings
    if other := [name for name in names if theirs.settings.get(name) != ours.settings.get(name)]:
        return (
            f"it had other settings for {listing(other)}.{release} If its changes are adopted already, there is no "
            f"more to do. If it was run with --set or --prior, give the same here. Otherwise: {_AFRESH.lower()}"
        )
    if theirs.figures != ours.figures:
        return f"it was worked from other data, or another prior.{release} {_AFRESH}"
    return ""

"""Finds the config that gives a reviewer's workbook, by changing it and running it until the shaded cells agree."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from difflib import unified_diff
from pathlib import Path
from typing import Any

from reservecli.analyses.ultimates.exhibit_edits import Mender, differing, obstacle
from reservecli.analyses.ultimates.exhibit_inputs import Input
from reservecli.errors import InputError, listing
from reservecli.exhibits import Exhibit
from reservecli.results import StudyResult
from reservecli.study.adopt.changes import Review, review, shaded
from reservecli.study.adopt.config_file import ConfigFile
from reservecli.study.adopt.matching import Match, match_sheets, valuation_of
from reservecli.study.adopt.placing import key_in_force, place, written_settings
from reservecli.study.adopt.sheets import read_exhibits
from reservecli.study.adopt.yaml_text import rewrite
from reservecli.study.config.document import Document, read_document
from reservecli.study.config.plan import Entry, Plan, make_plan
from reservecli.study.running.executors import Track, untracked
from reservecli.study.running.runner import run_plan

_MOST_ROUNDS = 10
"""Several rules can leave out one link ratio. Each takes a round to lift, and what they let in takes one more."""


@dataclass(frozen=True)
class Request:
    workbook: Path
    config: Path
    apply_flags: Callable[[Document], None]
    """Gives the config the flags that the workbook's run had. They are never written."""
    jobs: int | None = None
    track: Track = untracked


@dataclass
class Reviewed:
    """One sheet on its way into the config."""

    match: Match
    review: Review
    refused: dict[Input, str] = field(default_factory=dict)
    """The cells that the new config does not give, and why."""
    kept: list[Input] = field(default_factory=list)
    """Cells that the reviewer left alone but a rule would have moved, and which the new config therefore states."""

    @property
    def analysis(self) -> str:
        return self.match.sheet.stamp.analysis

    def exhibit_in(self, result: StudyResult) -> Exhibit:
        analysis = next(one for one in result.analyses if one.name == self.analysis)
        return analysis.segments[analysis.keys.index(self.match.key)].exhibits[0]


@dataclass(frozen=True)
class Adoption:
    sheets: Sequence[Reviewed]
    plan: Plan
    """Of the new config."""
    before: StudyResult
    after: StudyResult
    file: ConfigFile
    text: str
    """The new config."""

    @property
    def diff(self) -> list[str]:
        name = str(self.file.path)
        return list(unified_diff(self.file.text.splitlines(), self.text.splitlines(), name, name, lineterm="", n=2))


def adopt(request: Request) -> Adoption:
    book = str(request.workbook)
    document = read_document(request.config)
    file = ConfigFile.of(request.config, document)
    saved = read_exhibits(request.workbook)
    names = list(dict.fromkeys(sheet.stamp.analysis for sheet in saved))
    data = deepcopy(document.data)
    plan, before = _run(request, document, data, names)
    if saved[0].stamp.valuation != before.valuation and (date := valuation_of(saved)):
        raise InputError(
            f"{book} is valued at {date}, and {request.config} is not. If the workbook was run with --as-of, add "
            f"--as-of {date} here too. Otherwise it is of other data."
        )
    matches = match_sheets(book, str(request.config), saved, before)
    reason = f"Adopted from {request.workbook.name}."
    sheets = [Reviewed(match, review(book, match.sheet, match.exhibit, reason)) for match in matches]
    after = before
    for _ in range(_MOST_ROUNDS):
        previous = deepcopy(data)
        for sheet in sheets:
            _mend(sheet, _exhibit(book, sheet, after), plan, data, reason)
        if data == previous:
            break
        try:
            plan, after = _run(request, document, data, names)
        except InputError as error:
            raise InputError(f"With the changes in {book}, the study cannot be run. {error}") from None
    for sheet in sheets:
        _account(sheet, _exhibit(book, sheet, after), plan)
    text = rewrite(file.text, data)
    if text is None:
        raise InputError(
            f"{request.config} is written in a way that adopt cannot change safely, so it is unchanged. Write out the "
            "aliases and merge keys (* and <<) under `segments` and `ultimates`, and try again."
        )
    return Adoption(sheets, plan, before, after, file, text)


def _run(request: Request, document: Document, data: dict[str, Any], names: list[str]) -> tuple[Plan, StudyResult]:
    """Only the analyses of the exhibits, and those that they draw on."""
    flagged = replace(document, data=deepcopy(data), places=dict(document.places))
    request.apply_flags(flagged)
    flagged.data.pop("gates", None)
    plan = make_plan(flagged)
    for name in names:
        if name not in plan.entries or plan.entries[name].command != "ultimates":
            raise InputError(
                f"{request.workbook} did not come from {request.config}, which has no `ultimates` called '{name}'."
            )
    needed = set(names)
    for entry in reversed(plan.order):
        if entry.name in needed:
            needed.update(entry.sources())
    plan = replace(plan, order=[entry for entry in plan.order if entry.name in needed])
    return plan, run_plan(plan, jobs=request.jobs, formats=["xlsx"], track=request.track)


def _exhibit(book: str, sheet: Reviewed, result: StudyResult) -> Exhibit:
    analysis = next(one for one in result.analyses if one.name == sheet.analysis)
    position = analysis.keys.index(sheet.match.key)
    if not analysis.segments[position].exhibits:
        why = analysis.tables["status"].data["message"][position]
        raise InputError(f"{book}, sheet '{sheet.match.sheet.name}': with its changes the segment fails. {why}")
    return analysis.segments[position].exhibits[0]


def _mend(sheet: Reviewed, exhibit: Exhibit, plan: Plan, data: dict[str, Any], reason: str) -> None:
    match = sheet.match
    wanted = sheet.review.wanted
    keys = [key for key in differing(wanted, shaded(exhibit)) if not obstacle(key, wanted)]
    if not keys:
        return
    changed = {change.key for change in sheet.review.changes}
    weighed = {key.origin for key in changed if key and key.kind == "weight"}
    others = [key for key in keys if key not in changed and not (key.kind == "weight" and key.origin in weighed)]
    sheet.kept = list(dict.fromkeys([*sheet.kept, *others]))
    entry = plan.entries[sheet.analysis]
    if match.by:
        _refuse_shared_section(entry, plan)
    written = written_settings(entry, match.by, match.key)
    changes = Mender(exhibit.settings, written, wanted, reason).mend(keys)
    place(data, entry, match.by, match.key, changes)


def _refuse_shared_section(entry: Entry, plan: Plan) -> None:
    """In a rule of `segments`, a command's name stands for every analysis of that command."""
    others = [other.name for other in plan.entries.values() if other.command == entry.name and other is not entry]
    if others:
        raise InputError(
            f"{plan.document.name} is unchanged: what a segment sets under `{entry.name}` would reach "
            f"{listing(others)} too. Give every `{entry.name}` a `name`, run the study again, and make the changes in "
            "its new workbook."
        )


def _way_to_select(sheet: Reviewed, exhibit: Exhibit, plan: Plan) -> str:
    """A held pattern takes no factor from the config, and stating all of it there would fix it for good."""
    key = key_in_force(plan.entries[sheet.analysis], sheet.match.by, sheet.match.key, "hold")
    rest = ", ".join(name for name in exhibit.settings.hold if name != "patterns")
    return (
        f"To select afresh, run the study with --set '{key}=[{rest}]', type the factor under Given in that workbook, "
        "and adopt it with the same --set. To keep the other factors held, override the origins instead."
    )


def _account(sheet: Reviewed, exhibit: Exhibit, plan: Plan) -> None:
    wanted = sheet.review.wanted
    current = shaded(exhibit)
    for key in differing(wanted, current):
        sheet.refused[key] = obstacle(key, wanted) or "The rerun does not take it up. Does --set overrule it?"
        if key.kind == "held":
            sheet.refused[key] += " " + _way_to_select(sheet, exhibit, plan)
    for change in sheet.review.changes:
        if change.key and change.key not in current:
            sheet.refused[change.key] = "With the other changes, the exhibit no longer has this cell."
    sheet.kept = [key for key in sheet.kept if key not in sheet.refused]

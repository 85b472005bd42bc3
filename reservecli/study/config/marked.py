"""Enforces the marks on settings that have been validated one by one."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel

from reservecli.marks import Excludes, IdleWithout, Requires, Unit, WholeBook, marks_of
from reservecli.settings import Setting, settings_in
from reservecli.study.config.document import KeyPath


@dataclass(frozen=True)
class Breach:
    path: KeyPath
    text: str


def broken_rules(settings: BaseModel) -> Iterator[Breach]:
    for setting in settings_in(settings):
        for needed in marks_of(setting.field, Requires):
            if setting.given and not _those_given(setting, needed.others):
                yield Breach(setting.path, f"{setting.key} needs {' or '.join(needed.others)}.")
        for excluded in marks_of(setting.field, Excludes):
            clashes = _those_given(setting, excluded.others)
            if setting.given and clashes:
                yield Breach(setting.path, f"give {setting.key} or {clashes[0]}, not both.")


def idle_settings(settings: BaseModel) -> dict[Breach, bool]:
    """For each setting that is given and depends on another: the warning, and whether it applies."""
    verdicts = {}
    for setting in settings_in(settings):
        for needed in marks_of(setting.field, IdleWithout):
            if setting.given:
                warning = Breach(setting.path, f"{setting.key} has no effect without {' or '.join(needed.others)}.")
                verdicts[warning] = not _those_given(setting, needed.others)
    return verdicts


def doubtful_units(settings: BaseModel) -> Iterator[Breach]:
    for setting in settings_in(settings):
        for unit in marks_of(setting.field, Unit):
            for path, value in _figures(setting.value, setting.path):
                if unit.doubt(value):
                    yield Breach(path, f"{setting.key}: {unit.doubt(value)}")


def overridden_for_a_segment(general: BaseModel, own: BaseModel) -> Iterator[Setting]:
    """The settings that are the same for the whole book, but differ in `own`."""
    values = {setting.path: setting.value for setting in settings_in(general)}
    for setting in settings_in(own):
        if marks_of(setting.field, WholeBook) and setting.value != values.get(setting.path):
            yield setting


def _those_given(beside: Setting, conditions: tuple[str, ...]) -> list[str]:
    siblings = {setting.key: setting for setting in settings_in(beside.block)}
    met = []
    for condition in conditions:
        key, _, value = condition.partition(": ")
        holds = str(siblings[key].value) == value if value else siblings[key].given
        if holds:
            met.append(condition)
    return met


def _figures(value: Any, path: KeyPath) -> Iterator[tuple[KeyPath, float]]:
    if isinstance(value, float):
        yield path, value
    elif isinstance(value, dict):
        for key, item in value.items():
            yield from _figures(item, (*path, str(key)))
    elif isinstance(value, list):
        for place, item in enumerate(value):
            yield from _figures(item, (*path, place))

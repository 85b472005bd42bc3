"""The config reference, from the settings classes."""

import json
import math
import re
from collections.abc import Mapping
from functools import cache
from typing import Literal, get_args, get_origin

from pydantic import BaseModel

from reservecli.analyses.common.declared import Choice
from reservecli.analyses.common.development import DevelopmentSettings
from reservecli.analyses.registry import COMMANDS, find_analysis
from reservecli.cli.flags import setting_flags
from reservecli.inputs.settings import DataSettings, TableSource
from reservecli.marks import Excludes, Formerly, Holds, IdleWithout, Requires, WholeBook, marks_of
from reservecli.settings import models_in
from reservecli.study.config.settings import SegmentRule, StudySettings

SHARED = {TableSource: "input-tables", DataSettings: "data", DevelopmentSettings: "development"}
_WORDS = {bool: "true or false", int: "whole number", float: "number", str: "text"}
_RELATIONS = {Requires: "Needs", IdleWithout: "No effect without", Excludes: "Not with"}
_INTRODUCTION = """# Config reference

Every key of a study, generated from the settings by `make docs`. [The config file](config.md) explains how they
combine. `[]` stands for each item of a list, and `*` for each key of a mapping.
"""


def _shared(model):
    """The shared block that this one is or extends, if any."""
    return next((parent for parent in model.__mro__ if parent in SHARED), None)


def walk(model, prefix="", former_names=False):
    """The dotted key and the field of each setting. Shared blocks are not entered."""
    for name, field in model.model_fields.items():
        names = [field.alias or name]
        if former_names:
            names += [mark.key for mark in marks_of(field, Formerly)]
        for key in (prefix + name for name in names):
            yield key, field
            for inner in dict.fromkeys(models_in(field.annotation)):
                if not _shared(inner):
                    yield from walk(inner, f"{key}{_holder(field.annotation)}.", former_names)


def _holder(annotation):
    if get_origin(annotation) is list:
        return "[]"
    if get_origin(annotation) in (dict, Mapping):
        return ".*"
    return next(filter(None, (_holder(argument) for argument in get_args(annotation) if models_in(argument))), "")


def _kind(annotation):
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        return ", ".join(f"`{choice}`" for choice in arguments)
    if origin in (list, tuple):
        return f"list of {_kind(arguments[0])}"
    if origin in (dict, Mapping):
        return f"mapping to {_kind(arguments[1])}"
    if arguments:  # A union, or an annotated type whose other arguments are not types.
        return " or ".join(dict.fromkeys(filter(None, map(_kind, arguments))))
    if not isinstance(annotation, type):
        return ""
    if shared := _shared(annotation):
        return f"[{'table' if shared is TableSource else SHARED[shared]}](#{SHARED[shared]})"
    return "block" if issubclass(annotation, BaseModel) else _WORDS.get(annotation, "")


def _default(field):
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if value is None or isinstance(value, BaseModel) or value in ([], {}):
        return ""
    return f"`{value if isinstance(value, str) else json.dumps(value, default=lambda block: {})}`"


@cache
def _homes():
    """The setting under which each declared table is described: the first to hold it."""
    homes = {}
    for command in COMMANDS:
        for key, field in walk(find_analysis(command).settings):
            for mark in marks_of(field, Holds):
                homes.setdefault(mark.table, f"{command}.{key} with {mark.when}" if mark.when else f"{command}.{key}")
    return homes


def _remarks(field):
    """What the marks of a setting say."""
    for kind, words in _RELATIONS.items():
        for mark in marks_of(field, kind):
            yield f"{words} {' or '.join(f'`{other}`' for other in mark.others)}."
    if marks_of(field, WholeBook):
        yield "The same for all segments."
    for mark in marks_of(field, Holds):
        anchor = re.sub(r"[^\w-]", "", _homes()[mark.table].replace(" ", "-"))
        words = f"its columns with {mark.when}" if mark.when else "its columns"
        yield f"See [{words}](#columns-of-{anchor})."


def _column_row(column):
    meaning = column.meaning
    if column.also:
        meaning += f" Also called {', '.join(f'`{name}`' for name in column.also)}."
    takes = ", ".join(f"`{word}`" for word in column.among) if isinstance(column, Choice) else column.takes
    default = column.absent if column.blank is None else column.blank
    if not column.optional:
        shown = "required"
    elif default == "" or (isinstance(default, float) and not math.isfinite(default)):
        shown = ""
    else:
        shown = f"`{default}`"
    return f"| `{column.name}` | {takes} | {shown} | {meaning} |"


def _columns_section(table, home):
    introduction = " ".join((table.__doc__ or "").split())
    if table.key:
        introduction += f" Rows are told apart by {', '.join(f'`{name}`' for name in table.key)}."
    lines = [
        f"\n### Columns of {home}\n\n{introduction}\n",
        "| Column | Takes | Default | Meaning |",
        "|---|---|---|---|",
    ]
    lines += map(_column_row, table.columns().values())
    if table.other_columns:
        lines.append(f"| Any other | | | {table.other_columns} |")
    return "\n".join(lines) + "\n"


def _section(title, model, introduction, prefix="", skip=()):
    flags = {flag.key: flag.flag for flag in setting_flags(model) if not flag.former}
    lines = [f"\n## {title}\n\n{introduction}\n", "| Key | Takes | Default | Meaning |", "|---|---|---|---|"]
    for key, field in walk(model):
        if key.partition(".")[0] not in skip:
            meaning = " ".join((field.description or "").split()).replace("|", "\\|")
            meaning = " ".join([meaning, *_remarks(field)])
            flag = f" Flag: `{flags[key]}`." if key in flags else ""
            lines.append(f"| `{prefix}{key}` | {_kind(field.annotation)} | {_default(field)} | {meaning}{flag} |")
    return "\n".join(lines) + "\n"


def config_reference():
    table = "Any input table is a path, a list of rows, or a block of these keys."
    sections = [
        _section("The study", StudySettings, "Beside these keys: `segments`, and a section for each command to run."),
        _section("segments", SegmentRule, "Each item also takes `development`, and any command or analysis name."),
        _section("Input tables", TableSource, table),
        _section("data", DataSettings, "The keys of an input table, and these.", "data.", TableSource.model_fields),
        _section("development", DevelopmentSettings, "See [Selecting factors](development.md).", "development."),
        "\nEach command's section below also takes `name`, which is what results and `from` call it.\n",
    ]
    for command, (_, summary) in COMMANDS.items():
        introduction = f"{summary} See [its page](commands/{command}.md)."
        sections.append(_section(command, find_analysis(command).settings, introduction, skip=["name"]))
        sections += [
            _columns_section(table, home) for table, home in _homes().items() if home.startswith(f"{command}.")
        ]
    return _INTRODUCTION + "".join(sections)

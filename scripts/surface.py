"""The public surface, one name to a line: what programs written against a release may rely on."""

import reservecli
from reservecli.analyses.registry import COMMANDS, find_analysis
from reservecli.cli.app import STUDY_COMMANDS, build_command
from reservecli.cli.exits import Exit
from reservecli.marks import Holds, marks_of
from reservecli.results import STATUS
from reservecli.settings import choices_in
from reservecli.study.check import tables as check
from reservecli.study.compare import tables as compare
from reservecli.study.compare.balances import CHANGE
from reservecli.study.config.settings import SegmentRule, StudySettings
from reservecli.study.prior.movement import with_movement
from reservecli.study.verify import run as verify
from scripts.config_reference import SHARED, walk

RECORD = "tests/surface.txt"


def _keys(section, model):
    for key, field in walk(model, former_names=True):
        yield f"key {section}{key}"
        yield from (f"choice {section}{key} {choice}" for choice in choices_in(field.annotation))
        for mark in marks_of(field, Holds):
            for column in mark.table.columns().values():
                yield from (f"input {section}{key} {name}" for name in column.names)


def _columns(command, tables):
    return (f"column {command}.{table.name}.{column}" for table in tables for column in table.columns)


def surface():
    names = {f"python {name}" for name in reservecli.__all__} | {f"exit {code.name} {code.value}" for code in Exit}
    names |= {*_keys("", StudySettings), *_keys("segments[].", SegmentRule), *_columns("*", [STATUS])}
    for model, section in SHARED.items():
        names |= set(_keys(f"{section}.", model))
    for command in [*STUDY_COMMANDS, *COMMANDS]:
        options = [one for one in build_command(command).params if one.param_type_name == "option"]
        names |= {f"flag {command} {flag}" for one in options for flag in (*one.opts, *one.secondary_opts)}
        names.add(f"command {command}")
    for command in COMMANDS:
        analysis = find_analysis(command)
        names |= {*_keys(f"{command}.", analysis.settings), *_columns(command, with_movement(analysis).tables)}
    for command, tables in {
        "check": check.TABLES,
        "compare": [*compare.TABLES, CHANGE],
        "verify": verify.TABLES,
    }.items():
        names |= set(_columns(command, tables))
    return names

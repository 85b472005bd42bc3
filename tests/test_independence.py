"""import-linter keeps the commands apart only if its contract names them all."""

import re
import tomllib

from reservecli.analyses.registry import COMMANDS
from tests.support import ROOT

MODULES = sorted(f"reservecli.analyses.{command.replace('-', '_')}" for command in COMMANDS)


def test_every_command_is_in_the_independence_contract():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    (contract,) = [one for one in project["tool"]["importlinter"]["contracts"] if one["type"] == "independence"]
    assert sorted(contract["modules"]) == MODULES


def test_nothing_in_common_imports_a_command():
    for path in (ROOT / "reservecli" / "analyses" / "common").rglob("*.py"):
        imported = re.findall(r"from (reservecli\.analyses\.\w+)", path.read_text(encoding="utf-8"))
        assert not set(imported).intersection(MODULES), path

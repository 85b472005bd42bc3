"""Runs a config that is given as a dict through the command line."""

import json
import tempfile
from pathlib import Path

from tests.support import cli


def run_cli(config, command="run", code=0):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "study.yaml"
        path.write_text(json.dumps(config), encoding="utf-8")
        return cli(command, path, "--json", code=code)


def warnings_of(ran):
    return " ".join(message["message"] for message in ran.json["messages"] if message["level"] == "warning")


def first_row(ran, table):
    return ran.table(table).iloc[0].to_dict()


def part(row, wanted):
    """Those figures of a row that `wanted` has."""
    return {name: row[name] for name in wanted}

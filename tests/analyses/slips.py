"""For tests on small tables: ways to write them, run them through the command line, and check the result."""

import json

from pytest import approx

from tests.support import cli


def rows(header, *lines):
    """A table as a config writes it, from lines of CSV."""
    return [dict(zip(header.split(","), line.split(","), strict=True)) for line in lines]


def write_section(folder, command, settings):
    config = folder / "study.yaml"
    config.write_text(json.dumps({command: settings}))
    return config


def run_section(folder, command, settings, code=0):
    return cli("run", write_section(folder, command, settings), "--json", code=code)


def warnings_of(ran):
    return " ".join(message["message"] for message in ran.json["messages"] if message["level"] == "warning")


def assert_columns(table, **columns):
    for name, figures in columns.items():
        assert table[name].tolist() == approx(figures, nan_ok=True), name

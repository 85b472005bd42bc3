"""Runs one section through the command line, for the tests of slips in input tables."""

import json

from tests.support import cli


def rows(header, *lines):
    """A table as a config writes it, from lines of CSV."""
    return [dict(zip(header.split(","), line.split(","), strict=True)) for line in lines]


def run_section(folder, command, settings, code=0):
    config = folder / "study.yaml"
    config.write_text(json.dumps({command: settings}))
    return cli("run", config, "--json", code=code)


def warnings_of(ran):
    return " ".join(message["message"] for message in ran.json["messages"] if message["level"] == "warning")

"""Ways to run the product, and to read the reference files."""

import csv
import json
import subprocess
import sys
import warnings
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import reservecli
from reservecli.cli.app import app
from reservecli.study.config.document import Document
from reservecli.study.config.plan import make_plan
from reservecli.study.running.runner import run_plan

ROOT = Path(__file__).parent.parent
REFERENCE = ROOT / "tests" / "reference"


@dataclass
class Ran:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"The JSON holds {name}."))

    def table(self, name):
        """A table of the --json output, named as in `mack.totals`."""
        analysis, table = name.split(".")
        return pd.DataFrame(self.json["analyses"][analysis][table])


def cli(*arguments, code=0, stdin=None):
    """Run a command line in this process, and check its exit code unless `code` is None."""
    result = CliRunner().invoke(app, [str(argument) for argument in arguments], input=stdin, catch_exceptions=False)
    assert code in (None, result.exit_code), f"exit code {result.exit_code}\n{result.stderr}"
    return Ran(result.exit_code, result.stdout, result.stderr)


def command_line(*arguments):
    """The arguments for a real process."""
    return [sys.executable, "-m", "reservecli", *map(str, arguments)]


def process(*arguments, **options):
    done = subprocess.run(command_line(*arguments), capture_output=True, text=True, timeout=300, **options)
    return Ran(done.returncode, done.stdout, done.stderr)


def study(config, **options):
    """`reservecli.run` without its warnings, which tests read from the `status` table instead."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return reservecli.run(config, **options)


def analyse(command, data, development=None, **settings):
    """The tables of one triangle command. `data` is a path, a list of rows or a `data` block."""
    shared = {"development": development} if development else {}
    return study({"data": data, **shared, command: settings})[command]


def whole_result(config):
    """That of the study's last analysis, with the charts and estimates that no table shows."""
    return run_plan(make_plan(Document(config)), formats=["html"]).analyses[-1]


def chart_of(config, title):
    """The chart whose title starts so, or None."""
    result = whole_result(config)
    charts = [chart for commentary in (result.overall, *result.segments) for chart in commentary.charts]
    return next((chart for chart in charts if chart.title.startswith(title)), None)


def read_rows(method, file):
    with (REFERENCE / method / file).open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


def every_expected_row(method, keep=lambda row: True):
    """Parametrize a test's `row` over a method's expected.csv."""
    rows = [row for row in read_rows(method, "expected.csv") if keep(row)]
    return pytest.mark.parametrize("row", rows, ids=[f"{r['case']}-{r['quantity']}-{r['key']}" for r in rows])


def expected(row):
    return pytest.approx(float(row["value"]), rel=0, abs=float(row["tolerance"]))


def pick(table, column, **where):
    """The one figure of a column in the row with these values, compared as text."""
    for name, value in where.items():
        table = table[table[name].astype(str) == str(value)]
    return table[column].item()

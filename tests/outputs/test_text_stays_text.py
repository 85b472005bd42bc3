"""Text from data and configs is never markup, a formula or a path."""

import csv
import json
from html.parser import HTMLParser

import pandas as pd
import pytest

from tests.support import cli
from tests.triangles import SMALL, long_rows

NAMES = ["<script>alert(1)</script>", "[bold red]x[/]", "=1+1", "../../up", "$x^2$ \x1b[2J", "-5"]


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("text")
    pd.DataFrame([row for name in NAMES for row in long_rows(SMALL, line=name)]).to_csv(
        folder / "book.csv", index=False
    )
    config = {
        "title": "</title><img src=x>",
        "data": {"path": "book.csv", "by": "line"},
        "report": {"segments": 1, "currency": "<img src=z>"},
        "mack": {},
        "segments": [{"where": {"line": NAMES}, "note": "<img src=y>"}],
    }
    (folder / "study.yaml").write_text(json.dumps(config))
    return folder, cli("run", folder / "study.yaml", "-o", folder / "out")


def test_in_the_terminal(written):
    _, ran = written
    assert "[bold red]x[/]" in ran.out
    assert "\x1b" not in ran.out + ran.err


def test_in_csv(written):
    folder, _ = written
    with (folder / "out" / "mack" / "totals.csv").open(newline="", encoding="utf-8") as stream:
        assert {row["line"] for row in csv.DictReader(stream)} == {*NAMES, "'=1+1"} - {"=1+1"}


def test_in_file_names(written):
    folder, _ = written
    assert {path.name for path in folder.iterdir()} == {"book.csv", "study.yaml", "out"}
    assert not [path for path in folder.rglob("*") if "up" in path.name]


def test_in_the_report(written):
    tags, texts = set(), []
    parser = HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.add(tag), texts.append
    parser.feed((written[0] / "out" / "report.html").read_text(encoding="utf-8"))
    assert not tags & {"script", "img"}
    assert {"<script>alert(1)</script>", "</title><img src=x>", "<img src=z>"} <= set(texts)
    assert any("<img src=y>" in text for text in texts)

"""A result that cannot be meant says so, and names its likely cause."""

from importlib.util import find_spec
from pathlib import Path

import pandas as pd
import pytest

from tests.closing import run, said, total
from tests.support import cli

PAID = {2021: [100, 180, 200], 2022: [110, 209], 2023: [120]}


@pytest.fixture(autouse=True)
def _in_an_empty_folder(_plain_surroundings, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def rows(amounts, **columns):
    return [
        {"origin": origin, "age": 12 * lag, "paid": paid, **columns}
        for origin, row in amounts.items()
        for lag, paid in enumerate(row, 1)
    ]


@pytest.mark.parametrize("command", ["mack", "ultimates"])
@pytest.mark.parametrize(
    ("slip", "meant", "warning"),
    [
        ({"tail": 105}, {"tail": 1.05}, "tail factor of 105 is far beyond"),
        ({"selected": {12: 185}}, {"selected": {12: 1.85}}, "selected factor of 185"),
        ({"selected": {36: 1.02}}, {"selected": {24: 1.02}}, "product of the later factors as development.tail"),
    ],
)
def test_a_factor_that_the_data_cannot_bear_is_quoted(command, slip, meant, warning):
    config = {"data": {"rows": rows(PAID)}, command: {}}
    assert warning in said(run(config | {"development": slip}))
    sound = said(run(config | {"development": meant}))
    assert "far beyond" not in sound
    assert "development.selected" not in sound


def test_an_origin_far_more_developed_than_earned_is_named():
    """The amounts of whole years, under ages that say that they are of one month, 13 months and so on."""
    misread = [row | {"age": row["age"] - 11} for row in rows(PAID)]
    warnings = said(run({"data": {"rows": misread}, "mack": {}}))
    assert "Origin 2023 is 49% developed with only 8% of its period gone" in warnings
    assert "period gone" not in said(run({"data": {"rows": rows(PAID)}, "mack": {}}))


def test_one_origin_is_said_to_be_taken_as_developed():
    ran = run({"data": {"rows": rows({2021: PAID[2021]})}, "mack": {}})
    assert total(ran, "mack", "total_se") == 0
    assert "The one origin is taken as fully developed" in said(ran)
    assert "blank" not in said(ran)


def test_incurred_on_the_latest_diagonal_alone_keeps_the_case_reserves():
    """Friedland (2010), the general liability insurer: 35,592,000 reported and 29,901,361 paid for 2001."""
    samples = Path(find_spec("chainladder").origin).parent / "utils" / "data"
    columns = ["--value", "Paid Claims", "--incurred", "Reported Claims"]
    ran = cli("ultimates", samples / "friedland_gl_insurer.csv", *columns, "--json")
    assert ran.table("ultimates.by_origin").reserve[0] == 5_690_639
    assert "Origin 2001 has open case reserves that no pattern covers" in said(ran)


def test_exposure_is_not_asked_for_when_it_is_given():
    pd.DataFrame(rows(PAID, premium=300)).to_csv("paid.csv", index=False)
    command = ["ultimates", "paid.csv", "--value", "paid"]
    assert "--exposure" in cli(*command).err
    given = cli(*command, "--exposure", "premium")
    assert "--incurred" in given.err
    assert "--exposure" not in given.err

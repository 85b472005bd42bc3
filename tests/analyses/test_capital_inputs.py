"""Slips in the tables of `capital`, and figures worked by hand."""

import pandas as pd
import pytest

from tests.support import REFERENCE, cli, study

SLIPS = REFERENCE / "capital" / "slips"
RMK = ("--confidence-level", 0.75, "--method", "rmk", "--json")
SORTED = pd.read_csv(SLIPS / "scenarios_sorted.csv")


def said(ran, level="warning"):
    return " ".join(message["message"] for message in ran.json["messages"] if message["level"] == level)


def on(table, tmp_path, *flags):
    table.to_csv(tmp_path / "own.csv", index=False)
    return cli("capital", tmp_path / "own.csv", *RMK, *flags)


@pytest.mark.parametrize("file", ["scenarios_with_sum.csv", "scenarios_sorted.csv"])
def test_neither_a_row_of_sums_nor_a_shuffled_row_number_takes_capital(file):
    ran = cli("capital", SLIPS / file, *RMK)
    assert ran.table("capital.summary").capital.item() == pytest.approx((188 + 120) / 2 - 732 / 8)
    assert ran.table("capital.allocation").line.tolist() == ["auto", "property"]


def test_consecutive_years_are_not_a_line(tmp_path):
    years = SORTED.assign(sim=SORTED.sim + 2010).rename(columns={"sim": "Year"})
    assert on(years, tmp_path).table("capital.summary").capital.item() == pytest.approx(62.5)


def test_a_shuffled_count_under_another_name_is_warned_of_unless_it_is_chosen(tmp_path):
    table = SORTED.rename(columns={"sim": "dice"})
    assert "holds each of 1 to 8 once" in said(on(table, tmp_path))
    assert "holds each" not in said(on(table, tmp_path, "--set", "capital.lines=[dice, auto]"))


def test_a_row_of_sums_that_looks_like_any_other_is_warned_of(tmp_path):
    table = pd.read_csv(SLIPS / "scenarios_with_sum.csv").assign(scenario=range(1, 10))
    assert "is the sum of the rows above it" in said(on(table, tmp_path))
    assert "sum of the rows" not in said(on(table.head(8), tmp_path))


def test_probabilities_that_fall_short_are_warned_of(tmp_path):
    assert "probabilities add up to 0.035" in said(cli("capital", SLIPS / "events.csv", *RMK))
    events = pd.read_csv(SLIPS / "events.csv")
    assert "add up" not in said(on(events.rename(columns={"probability": "weight"}), tmp_path))
    events.loc[3] = ["none", 0.965, 0, 0]
    ran = on(events, tmp_path, "--confidence-level", 0.99)
    assert ran.table("capital.summary")[["expected_loss", "capital"]].iloc[0].tolist() == pytest.approx([35, 1715])
    assert "add up" not in said(ran)


def test_cvs_in_percent_are_warned_of_by_a_run_and_by_check(tmp_path):
    file = SLIPS / "sources_in_percent.csv"
    assert "10 is read as 1,000%" in said(
        cli("capital", "--sources", file, "--multiple", 2, "--method", "sd", "--json")
    )
    (tmp_path / "c.yaml").write_text(f"capital: {{sources: '{file}', multiple: 2}}")
    assert "1,000%" in cli("check", "-c", tmp_path / "c.yaml", code=None).err


def test_a_total_among_the_sources_is_left_out_and_a_premium_column_is_harmless(tmp_path):
    rows = "line,amount,cv,premium\nauto,500,10%,1\nTotal,1000,0.1,3\nliability,400,20%,1\ncat,100,50%,1\n"
    (tmp_path / "own.csv").write_text(rows)
    ran = cli("capital", "--sources", tmp_path / "own.csv", "--multiple", 2, "--method", "sd", "--json")
    assert ran.table("capital.summary").capital.item() == pytest.approx(2 * (50**2 + 80**2 + 50**2) ** 0.5)
    assert not said(ran)


def test_returns_and_costs_worked_by_hand():
    """The standard deviations are 30 and 40, and 50 together."""
    sources = [
        {"name": "a", "amount": 300, "cv": 0.1, "profit": 9},
        {"name": "b", "amount": 100, "cv": 0.4, "profit": 6},
    ]
    settings = {"sources": sources, "multiple": 2, "methods": ["sd", "gross_up"], "cost_of_capital": 0.1}
    tables = study({"capital": settings | {"surplus": 130}})["capital"]
    by_line = tables["allocation"].set_index("method")
    for column, wanted in {
        "capital": [36, 64],
        "capital_ratio": [0.12, 0.64],
        "share": [0.36, 0.64],
        "standalone_capital": [60, 80],
        "capital_cost": [3.6, 6.4],
        "return_on_capital": [9 / 36, 6 / 64],
        "back_out_capital": [60, 40],
    }.items():
        assert by_line.loc["sd", column].tolist() == pytest.approx(wanted), column
    assert by_line.loc["gross_up", "return_on_marginal"].tolist() == pytest.approx([9 / 20, 6 / 40])
    total = tables["summary"].iloc[0]
    columns = ["capital_ratio", "diversification_benefit", "unallocated", "capital_cost", "return_on_capital"]
    assert total[columns].tolist() == pytest.approx([0.25, 40, 30, 10, 0.15])

"""The first page's figures, against the result tables that they come from."""

import pandas as pd
import pytest

from reservecli.outputs.overview import overview
from reservecli.study.config.document import Document
from reservecli.study.config.plan import make_plan
from reservecli.study.running.runner import run_plan
from tests.support import ROOT, cli
from tests.triangles import SMALL, long_rows

SAMPLES = ROOT / "sample_data"
BOOK = {"path": str(SAMPLES / "book.csv"), "value": "paid", "exposure": "premium", "by": ["line"]}
SELECTION = {"incurred": "reported"}
ULAE = {"from": "ultimates", "calendar": str(SAMPLES / "ulae" / "book_ulae.csv")}
OPINION = {"from": "mack", "carried": str(SAMPLES / "carried.csv"), "simulations": 2000}
CLAIMS = {
    "path": str(SAMPLES / "close" / "claims.csv"),
    "as_of": "2025-03-31",
    "earned_only": True,
    "by": ["line"],
    "claim": "claim_id",
    "measures": {"paid": "loss_paid + alae - salvage", "case": {"balance": "case_reserve"}, "incurred": "paid + case"},
    "value": "paid",
    "exposure": "premium",
    "exposure_table": str(SAMPLES / "close" / "premium.csv"),
}


def run(**config):
    result = run_plan(make_plan(Document({"data": BOOK, **config})))
    tables = {
        f"{analysis.name}.{name}": pd.DataFrame(table.data)
        for analysis in result.analyses
        for name, table in analysis.tables.items()
    }
    return overview(result), tables


def column(page, figure):
    return {row.label: row.figures.get(figure) for row in page.table.rows}


def by_line(table, name):
    return pytest.approx(table.groupby("line")[name].sum().to_dict())


@pytest.fixture(scope="module")
def year_end():
    return run(
        report={"currency": "USD", "unit": 1000},
        mack={},
        ultimates=SELECTION,
        ulae=ULAE,
        materiality=OPINION | {"centre_on": "ultimates"},
    )


def test_the_figure_to_book_is_the_selected_reserve_and_its_ulae(year_end):
    page, tables = year_end
    for figure in ("latest", "case_reserve", "ibnr", "reserve"):
        assert column(page, figure) == by_line(tables["ultimates.totals"], figure)
    both = pd.concat([tables["ultimates.totals"], tables["ulae.totals"]])
    assert column(page, "booked") == by_line(both, "reserve")
    assert f"The figure to book is {both.reserve.sum():,.0f}:" in page.headline
    facts = dict(page.facts)
    assert (facts["Valuation date"], facts["Amounts"]) == ("31 December 1997", "USD thousands")


def test_the_carried_reserve_is_set_against_the_losses_and_the_range_is_not_summed(year_end):
    page, tables = year_end
    assert column(page, "difference") == by_line(tables["materiality.reasonableness"], "margin")
    whole = tables["materiality.portfolio_reasonableness"].iloc[0]
    assert page.table.total.figures["difference"] == pytest.approx(whole.margin)
    assert page.table.total.figures["high"] == whole.high < sum(column(page, "high").values())


def test_what_needs_attention_is_in_order_of_money(year_end):
    page, tables = year_end
    amounts = [remark.amount for remark in page.attention]
    assert amounts == sorted(amounts, reverse=True)
    row = tables["materiality.reasonableness"].set_index("line").loc["workers_compensation"]
    above = next(remark for remark in page.attention if "above the reasonable range" in remark.text)
    assert (above.about(), above.amount) == ("workers_compensation", pytest.approx(row.carried - row.high))


def test_an_opinion_about_another_estimate_shows_that_estimate():
    page, tables = run(mack={}, ultimates=SELECTION, materiality=OPINION)
    assert column(page, "judged") == by_line(tables["mack.totals"], "reserve")
    assert column(page, "difference") == by_line(tables["materiality.reasonableness"], "margin")
    assert "estimate that it is judged by" in page.headline


def test_of_rival_estimates_none_leads_until_the_study_chooses():
    rivals = [{"name": "all"}, {"name": "recent", "development": {"last_n": 3}}]
    assert run(mack=rivals)[0].table is None
    for choice in ({"report": {"reserve_from": "recent"}}, {"discount": {"from": "recent", "discount_rate": 0.05}}):
        page, tables = run(mack=rivals, **choice)
        assert column(page, "reserve") == by_line(tables["recent.totals"], "reserve")
        assert "to book" not in page.headline


def test_ulae_that_is_not_split_has_a_row_of_its_own_and_counts_once():
    files = {name: str(SAMPLES / "ulae" / f"{name}.csv") for name in ("calendar", "accident")}
    page, tables = run(ultimates=SELECTION, ulae=files)
    ulae = tables["ulae.totals"].reserve.item()
    assert column(page, "booked")["ULAE, not split"] == ulae
    assert page.table.total.figures["booked"] == pytest.approx(tables["ultimates.totals"].reserve.sum() + ulae)


def test_an_estimate_that_only_feeds_a_price_does_not_lead():
    ran = cli("run", ROOT / "configs" / "commutation.yaml")
    assert ran.out == cli("run", ROOT / "configs" / "commutation.yaml", "--verbose").out


def test_a_slip_in_reserve_from_is_refused():
    ran = cli("mack", SAMPLES / "raa.csv", "--set", "report.reserve_from=mak", code=2)
    assert "Did you mean 'mack'?" in ran.err


def test_losses_that_are_yet_to_occur_are_not_a_figure_to_book():
    page, _ = run(data=CLAIMS | {"earned_only": False}, ultimates={"incurred": "incurred"})
    assert not page.table.has("booked")
    assert "yet to occur" in dict(page.facts)["Basis"]


def test_a_failed_segment_leaves_no_figure_to_book():
    rows = [*long_rows(SMALL, line="sound"), *long_rows([[5]], line="thin")]
    page, _ = run(data={"rows": rows, "by": ["line"]}, ultimates={})
    assert page.headline.startswith("The total is incomplete, because one segment failed.")
    assert (page.attention[0].level, page.attention[0].about()) == ("error", "thin")


def test_a_ledger_gives_its_net_figure_and_its_layers_are_added_up_to_the_lines_of_the_opinion():
    page, tables = run(
        data=CLAIMS | {"layers": {"small": {"cap": 500_000}, "large": "rest"}},
        ultimates={"incurred": "incurred", "loss_ratio": 0.7},
        discount={"from": "ultimates", "discount_rate": 0.04},
        ledger={"from": "ultimates", "discount": "discount", "treaties": [{"name": "quota", "share": 0.2}]},
        materiality={
            "by": ["line"],
            "centre_on": "ledger",
            "cv_total": 0.1,
            "carried": str(SAMPLES / "close" / "carried.csv"),
        },
    )
    assert column(page, "booked") == by_line(tables["ledger.booked"], "net")
    assert column(page, "difference") == by_line(tables["materiality.reasonableness"], "margin")
    assert page.table.judged == "reserve"
    assert "net of the reinsurance" in dict(page.facts)["Basis"]


def test_the_prior_is_the_reserve_of_the_earlier_run(tmp_path):
    options = ["--value", "paid", "--by", "line", "--as-of", "1996", "--format", "csv"]
    cli("mack", BOOK["path"], *options, "-o", tmp_path / "1996")
    page, _ = run(mack={}, prior=str(tmp_path))
    earlier = pd.read_csv(tmp_path / "1996" / "mack" / "totals.csv")
    assert column(page, "prior") == by_line(earlier, "reserve")
    assert page.table.total.figures["prior"] == pytest.approx(earlier.reserve.sum())
    assert dict(page.facts)["Prior"] == "31 December 1996"

"""The report in a real browser."""

import re
import shutil

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from tests.support import ROOT, cli
from tests.triangles import schedule_p

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
A4 = {"width": 688, "height": 1017}  # Less the margins.
END_OF_SUMMARY = "document.querySelector('#summary').getBoundingClientRect().bottom + scrollY"
LINES = ["workers_compensation", "private_passenger_auto", "commercial_auto", "other_liability", "products_liability"]


@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture(scope="module")
def year_end(tmp_path_factory):
    folder = tmp_path_factory.mktemp("year_end")
    cli("run", ROOT / "configs" / "quarter_end.yaml", "-o", folder)
    return folder


@pytest.fixture
def open_report(browser):
    """Opens a folder's report, and checks afterwards that it made no request and no complaint."""
    page = browser.new_page()
    requests, complaints = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", complaints.append)

    def go(folder):
        page.goto((folder / "report.html").as_uri())
        return page

    yield go
    page.close()
    assert len(requests) == 1
    assert not complaints


def printed_pages(page):
    return len(re.findall(rb"/Type /Page\b", page.pdf(format="A4")))


def test_the_first_page_says_what_to_book_and_the_whole_prints_to_30_pages(open_report, year_end):
    page = open_report(year_end)
    selected, ulae = (pd.read_csv(year_end / name / "totals.csv") for name in ("ultimates", "ulae"))
    carried = pd.read_csv(ROOT / "sample_data" / "carried.csv").carried.sum()
    figures = [*selected[["latest", "case_reserve", "ibnr", "reserve"]].sum(), ulae.reserve.sum()]
    figures += [selected.reserve.sum() + ulae.reserve.sum(), carried]
    assert page.locator(".first tfoot td").all_inner_texts()[1:8] == [f"{figure:,.0f}" for figure in figures]
    assert "31 December 1997" in page.locator("header").inner_text()
    assert 20 <= printed_pages(page) <= 30

    page.emulate_media(media="print")
    page.set_viewport_size(A4)
    assert page.evaluate("document.documentElement.scrollWidth") <= A4["width"]
    assert page.evaluate(END_OF_SUMMARY) <= A4["height"]


def test_each_segment_has_a_chapter_with_the_evidence_for_its_selection(open_report, year_end):
    page = open_report(year_end)
    assert page.locator(".chapter h2").all_inner_texts() == LINES
    chapter = page.locator(".chapter").first
    titles = chapter.locator("h4").all_inner_texts()
    assert titles[:4] == ["Paid triangle", "Incurred triangle", "Paid link ratios", "Incurred link ratios"]
    assert "Medical payments go on after ten years." in chapter.inner_text()
    assert (
        chapter.get_by_role("img", name="The carried reserve and the reasonable range").bounding_box()["height"] > 100
    )

    origins = pd.read_csv(year_end / "ultimates" / "indications.csv").query("line == @LINES[0] and weight > 0")
    weighted = [f"{row.weight:.0%} {row.ultimate:,.0f}" for row in origins.itertuples()]
    assert chapter.locator("td.weighted").all_inner_texts() == weighted
    totals = pd.read_csv(year_end / "ultimates" / "totals.csv").set_index("line").loc[LINES[0]]
    total_row = chapter.locator(".block", has_text="Selected by origin").locator("tfoot td").all_inner_texts()
    assert total_row[-3:] == [f"{totals.reserve:,.0f}", f"{totals.ultimate:,.0f}", f"{totals.loss_ratio:.1%}"]


def test_assumptions_are_in_sentences(year_end):
    text = (
        (year_end / "report.html").read_text(encoding="utf-8").partition('id="methods"')[2].partition("</section>")[0]
    )
    assert "For origins up to 24 months, equal weight is put on paid Bornhuetter-Ferguson and incurred" in text
    assert "The paid tail follows a fitted exponential curve. The incurred tail factor is 1.015." in text
    assert "The highest link ratio is left out at 12 months." in text
    assert "development." not in text


def test_every_link_leads_somewhere_and_the_full_tables_print_only_on_request(open_report, year_end):
    page = open_report(year_end)
    targets = page.evaluate("[...document.querySelectorAll('a')].map(a => a.getAttribute('href').slice(1))")
    assert set(targets) <= set(page.evaluate("[...document.querySelectorAll('[id]')].map(one => one.id)"))
    residuals = page.locator("#analysis-mack figure", has_text="Residuals by calendar period").first
    page.emulate_media(media="print")
    assert not residuals.is_visible()
    page.evaluate("document.querySelector('#print-all').checked = true")
    assert residuals.is_visible()

    page.emulate_media(media="screen")
    page.set_viewport_size({"width": 375, "height": 700})
    page.evaluate("document.querySelectorAll('details').forEach(one => one.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= 375


def test_a_close_shows_the_waterfall_and_the_range_of_a_line_with_its_first_layer(open_report, tmp_path):
    for close, form in (("2024-12-31", "csv"), ("2025-03-31", "csv,html")):
        options = ["--as-of", close, "--prior", tmp_path, "-o", tmp_path / close, "--format", form]
        cli("run", ROOT / "configs" / "close.yaml", *options, "--set", "report.segments=1")
    page = open_report(tmp_path / "2025-03-31")
    before, now = (pd.read_csv(path).net.sum() for path in sorted(tmp_path.glob("*/ledger/booked.csv")))
    headline = page.locator(".headline").inner_text()
    assert f"The figure to book is {now:,.0f}:" in headline
    assert f"The prior figure was {before:,.0f}." in headline
    assert f"{now / 1e6:.4g}M" in page.locator("#summary figure").first.text_content()
    assert "The range: all of liability" in page.locator(".chapter").inner_text()


@pytest.fixture(scope="module")
def panel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("panel")
    schedule_p().to_parquet(folder / "panel.parquet")
    arguments = ["--value", "paid", "--by", "company", "--by", "line", "-q", "-o", folder / "out"]
    cli("mack", folder / "panel.parquet", *arguments, code=3)
    return folder / "out"


def test_a_report_of_hundreds_of_segments_stays_small(panel):
    page = (panel / "report.html").read_text(encoding="utf-8")
    assert len(page) < 2_000_000
    assert "The 5 largest of" in page


def test_hundreds_of_segments_can_be_sorted_and_searched(open_report, panel):
    page = open_report(panel)
    totals = pd.read_csv(panel / "mack" / "totals.csv")
    rows = page.locator(".first tbody tr:visible")
    for reserve in (totals.reserve.max(), totals.reserve.min()):
        page.get_by_role("button", name="Reserve").click()
        assert rows.first.locator(".answer").inner_text() == f"{reserve:,.0f}"
    page.get_by_role("searchbox").fill("1767 /")
    assert rows.count() == (totals.company == 1767).sum()
    page.emulate_media(media="print")
    assert rows.count() == 11
    assert page.locator(".attention tbody tr").count() == 10
    page.set_viewport_size(A4)
    assert page.evaluate(END_OF_SUMMARY) <= A4["height"]

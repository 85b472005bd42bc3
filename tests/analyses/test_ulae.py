from functools import cache

import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from reservecli import InputError
from tests.support import REFERENCE, cli, every_expected_row, expected, pick, read_rows, study
from tests.triangles import SMALL, long_rows

CASES = yaml.safe_load((REFERENCE / "ulae" / "cases.yaml").read_text())
CALENDAR, ACCIDENT = read_rows("ulae", "calendar.csv"), read_rows("ulae", "accident.csv")
COUNTS = {name: read_rows("ulae", f"constructed_{name}.csv") for name in ("counts", "future_counts")}
PAPER = {"calendar": CALENDAR, "accident": ACCIDENT}
REPORTED = [[160, 178, 181, 182, 182], [175, 195, 200, 203], [190, 205, 215], [200, 230], [215]]
PAID_ULAE = [{"year": 2019 + at, "paid_ulae": amount} for at, amount in enumerate([14, 18, 20, 23, 25])]
BOOK_ULAE = "sample_data/ulae/book_ulae.csv"
BOOK = {
    "data": {"path": "sample_data/book.csv", "value": "paid", "by": ["line"]},
    "mack": [{"name": "paid"}, {"name": "reported", "data": {"value": "reported"}}],
}


def ulae(**settings):
    return study({"ulae": settings})["ulae"]


def on_triangles(paid=SMALL, reported=REPORTED, **settings):
    runs = [{"name": "paid", "data": long_rows(paid)}, {"name": "reported", "data": long_rows(reported)}]
    return study({"mack": runs, "ulae": {"calendar": PAID_ULAE, "from": "paid", **settings}})


def reserve(tables, method, formula=None):
    return pick(tables["methods"], "reserve", method=method, **{"formula": formula} if formula else {})


def rows(**columns):
    return pd.DataFrame(columns).to_dict("records")


def message(tables):
    return pick(tables["status"], "message")


@cache
def reference_case(name):
    case = dict(CASES[name])
    if case["method"] == "counts":
        return ulae(**COUNTS, count_weights=case.pop("weights"), **case)
    if name == "classical_pure_ibnr":
        case["method"] = name
    return ulae(**PAPER, **case, patterns=read_rows("ulae", "constructed_patterns.csv"))


@every_expected_row("ulae")
def test_reference_value(row):
    tables, quantity, key = reference_case(row["case"]), row["quantity"], row["key"]
    method = pick(tables["totals"], "method")
    if quantity == "pure_ibnr":
        found = pick(tables["balances"], quantity)
    elif quantity == "reserve":
        found = (
            reserve(tables, method, key.replace("bf", "bornhuetter_ferguson"))
            if key
            else pick(tables["totals"], "reserve")
        )
    elif key == "total":
        found = pick(tables["methods"], {"ratio": "average_ratio"}.get(quantity, quantity), selected=True)
    else:
        found = pick(tables["by_year"], quantity, method=method, year=key)
    assert found == expected(row)


def test_the_example_shows_the_papers_reserves_side_by_side():
    ran = cli("run", "configs/ulae.yaml")
    assert all(figure in ran.out for figure in ("41,587", "29,891", "16,767", "15,516", "17,152", "16,664", "70,268"))
    assert max(len(line) for line in ran.out.splitlines() if "  " in line) <= 80


def test_the_command_line_needs_no_config_and_says_what_other_methods_lack():
    arguments = ("ulae", "sample_data/ulae/calendar.csv", "--accident", "sample_data/ulae/accident.csv", "--json")
    plain, weighted = cli(*arguments), cli(*arguments, "--weights", "0.6,0.4,0")
    assert pick(plain.table("ulae.totals"), "method") == "kittel"
    assert pick(plain.table("ulae.unavailable"), "needs", method="simplified") == "weights"
    assert pick(weighted.table("ulae.totals"), "reserve") == pytest.approx(17152, abs=1)
    assert pick(weighted.table("ulae.totals"), "ratio_source") == "average"


def test_the_sensitivity_holds_the_papers_alternatives():
    general = ulae(**PAPER, **CASES["generalized_60_40"])["sensitivity"]
    assert pick(general, "reserve", opening_weight=0.7, pure_ibnr=8800.0) == pytest.approx(12795, abs=1)
    simple = ulae(**PAPER, **CASES["simplified_4pct"])["sensitivity"]
    assert pick(simple, "reserve", opening_weight=0.6, pure_ibnr=10626.0) == pytest.approx(16877, abs=1)


def test_a_short_history_uses_the_balances_and_withholds_the_other_formulas():
    settings = {"calendar": CALENDAR[3:], "accident": ACCIDENT, **CASES["generalized_60_40"], "pure_ibnr": 8800}
    tables = ulae(**settings, case_reserve=292130)
    assert reserve(tables, "generalized") == pytest.approx(16767, abs=1)
    assert "not that of these origins" in message(tables)
    tables = ulae(**settings, case_reserve=292130, paid_ulae_to_date=55824)
    assert reserve(tables, "generalized", "development") == pytest.approx(17152, abs=1)
    with pytest.raises(InputError, match="needs case_reserve"):
        ulae(**settings)


def test_reported_claims_follow_from_pure_ibnr_at_each_year_end():
    balances = np.cumsum(
        [int(a["ultimate_loss"]) - int(c["ultimate_on_reported"]) for a, c in zip(ACCIDENT, CALENDAR, strict=True)]
    )
    calendar = pd.DataFrame(CALENDAR).drop(columns="ultimate_on_reported").assign(pure_ibnr=balances)
    tables = ulae(calendar=calendar.to_dict("records"), accident=ACCIDENT, **CASES["generalized_60_40"])
    assert pick(tables["by_year"], "basis", method="generalized", year=2002) == pytest.approx(148026, abs=1)
    assert reserve(tables, "generalized", "development") == pytest.approx(17152, abs=1)


def test_pure_ibnr_of_an_earlier_year_is_no_closing_balance():
    calendar = [row | {"pure_ibnr": 20} for row in PAID_ULAE]
    current, stale = (
        on_triangles(reported_from="reported", calendar=part)["ulae"] for part in (calendar, calendar[:-1])
    )
    assert pick(current["balances"], "pure_ibnr") == 20
    assert np.isnan(pick(stale["balances"], "pure_ibnr"))


def test_a_year_with_no_basis_has_no_ratio():
    calendar = rows(year=[1, 2], paid_ulae=[10, 10], paid_loss=[-50, 150])
    tables = ulae(calendar=calendar, case_reserve=200, ibnr=50)
    assert np.isnan(pick(tables["by_year"], "ratio", year=1))
    assert reserve(tables, "classical") == pytest.approx(0.2 * 150)
    assert "not above zero in 1" in message(tables)
    with pytest.raises(InputError, match="more than zero, or a selection"):
        ulae(calendar=calendar[:1], case_reserve=200, ibnr=50)


def test_negative_results_are_warned_of_and_not_floored():
    tables = ulae(**PAPER, method="generalized", weights=[0.6, 0.4, 0], selected_ratio=0.05, formula="expected")
    assert pick(tables["totals"], "reserve") == pytest.approx(0.05 * 713400 - 55824)
    assert "is negative" in message(tables)


def test_a_setting_that_no_method_can_use_is_warned_of():
    assert "inflation has no effect" in message(ulae(**PAPER, inflation=0.03))
    assert "no effect on simplified" in message(ulae(**PAPER, selected_ratio={"simplified": 0.1}))


def test_the_steady_state_rule():
    tables = ulae(calendar=PAID_ULAE, unpaid_shares=[0.6, 0.15, 0.05], last_n=2)
    assert pick(tables["totals"], "reserve") == pytest.approx(0.8 * 24)


def test_triangles_give_the_calendar_amounts_and_the_balances():
    result = on_triangles(reported_from="reported")
    tables, ultimate = result["ulae"], pick(result["paid"]["totals"], "ultimate")
    assert tables["by_year"].query("method == 'classical'").basis.tolist() == [100, 160, 203, 209, 255]
    assert pick(tables["by_year"], "basis", method="kittel", year=2023) == (255 + 258) / 2
    assert reserve(tables, "classical") == pytest.approx(100 / 927 * (ultimate - 1045 + (1045 - 927) / 2))
    result = on_triangles(**{"from": "reported"}, paid_from="paid")
    assert pick(result["ulae"]["balances"], "ibnr") == pytest.approx(pick(result["reported"]["totals"], "reserve"))


def test_mango_allen_is_kittel_when_losses_follow_the_patterns():
    def following(pattern):
        return [[size * share for share in pattern[: 5 - at]] for at, size in enumerate([200, 260, 210, 300, 330])]

    tables = on_triangles(
        following([0.2, 0.5, 0.8, 0.9, 1]), following([0.6, 0.8, 0.9, 1, 1]), reported_from="reported"
    )
    bases = tables["ulae"]["by_year"].pivot(index="year", columns="method", values="basis")
    assert bases.mango_allen.tolist() == pytest.approx(bases.kittel.tolist())


def test_a_hole_in_a_triangle_drops_its_years_and_later_years_are_left_out():
    paid = [SMALL[0], [110, None, 192, 200], *SMALL[2:]]
    calendar = [*PAID_ULAE, {"year": 2024, "paid_ulae": 999}]
    tables = on_triangles(paid, reported_from="reported", calendar=calendar)["ulae"]
    assert tables["by_year"].query("method == 'kittel'").year.tolist() == [2019, 2020, 2023]
    assert "unknown for 2021, 2022" in message(tables)


def test_years_may_end_at_an_interim_valuation():
    data = [row | {"age": row["age"] - 6} for row in long_rows(SMALL)]
    settings = {"from": "mack", "ibnr": 100}
    calendar = [row | {"year": f"{row['year']}-06-30"} for row in PAID_ULAE]
    tables = study({"data": data, "mack": {}, "ulae": {**settings, "calendar": calendar}})["ulae"]
    assert tables["by_year"].basis.tolist() == [100, 160, 203, 209, 255]
    tables = study({"data": data, "mack": {}, "ulae": {**settings, "calendar": PAID_ULAE}})["ulae"]
    assert "valuation date on which it ends" in message(tables)


def test_company_wide_ulae_takes_the_lines_together_and_a_missing_line_fails_alone():
    frame, settings = pd.read_csv(BOOK_ULAE), {"from": "paid", "reported_from": "reported"}
    whole = frame.groupby("year", as_index=False).paid_ulae.sum().to_dict("records")
    together = study({**BOOK, "ulae": {**settings, "calendar": whole}})["ulae"]
    apart = study({**BOOK, "ulae": {**settings, "calendar": BOOK_ULAE}})["ulae"]
    for column in ("base", "basis"):
        lines = apart["methods"].query("method == 'kittel'")[column]
        assert pick(together["methods"], column, method="kittel") == pytest.approx(lines.sum())
    fewer = frame.query("line != 'other_liability'").to_dict("records")
    status = study({**BOOK, "ulae": {**settings, "calendar": fewer}})["ulae"]["status"]
    assert status.query("status == 'failed'").line.tolist() == ["other_liability"]
    with pytest.raises(InputError, match="one amount, but there are several segments"):
        study({**BOOK, "ulae": {**settings, "calendar": BOOK_ULAE, "pure_ibnr": 100}})


def test_selected_ultimates_bring_both_triangles():
    selected = study(
        {**BOOK, "ultimates": {"incurred": "reported"}, "ulae": {"from": "ultimates", "calendar": BOOK_ULAE}}
    )
    runs = study({**BOOK, "ulae": {"from": "paid", "reported_from": "reported", "calendar": BOOK_ULAE}})["ulae"]
    balances = selected["ulae"]["balances"]
    assert balances.case_reserve.tolist() == pytest.approx(runs["balances"].case_reserve.tolist())
    assert balances.unpaid_loss.tolist() == pytest.approx(selected["ultimates"]["totals"].reserve.tolist())
    kittel = [tables["by_year"].query("method == 'kittel'").basis.tolist() for tables in (selected["ulae"], runs)]
    assert kittel[0] == kittel[1]


def test_the_reserve_can_be_discounted():
    config = {"ulae": {**COUNTS, "count_weights": [2, 1, 0]}, "discount": {"from": "ulae", "discount_rate": 0.1}}
    result = study(config)
    value = result["ulae"]["future_counts"].amount @ 1.1 ** -np.arange(0.5, 3)
    assert pick(result["discount"]["totals"], "discounted_reserve") == pytest.approx(value)


def test_count_triangles_develop_to_one_ultimate():
    calendar = rows(year=[2019, 2020, 2021], paid_ulae=[1, 1, 1])
    sources = {"reported_counts_from": "reported", "closed_counts_from": "closed"}
    runs = [
        {"name": "reported", "data": long_rows([[80, 100, 100], [80, 100], [80]])},
        {"name": "closed", "data": long_rows([[45, 72, 90], [45, 72], [45]])},
    ]
    tables = study({"mack": runs, "ulae": {"calendar": calendar, **sources, "count_weights": [2, 1, 0]}})["ulae"]
    future = tables["future_counts"]
    assert future.reported.tolist() == pytest.approx([20, 0])
    assert future.closed.tolist() == pytest.approx([10 + 28 + 33, 22])
    assert tables["by_year"].basis.tolist() == [160 + 35, 200 + 63, 200 + 73]


def test_further_transactions_are_weighted_columns():
    tables = {name: [row | {"payments": 10} for row in table] for name, table in COUNTS.items()}
    found = ulae(**tables, count_weights={"reported": 2, "open": 1, "payments": 0.5}, selected_cost=1)
    assert pick(found["totals"], "reserve") == 600 + 3 * 5


@pytest.mark.parametrize(
    ("settings", "text"),
    [
        ({**PAPER, "weights": [0.6, 0.3, 0]}, "add up to 0.9"),
        ({**PAPER, "weights": [1.2, -0.2, 0]}, "weights"),
        ({**PAPER, "weights": [0.5, 0.3, 0.2], "method": "simplified"}, "no closing weight"),
        ({**PAPER, "weights": [0.5, 0.3, 0.2], "method": "generalized"}, "needs ultimate_on_closed"),
        ({**PAPER, "method": "generalized"}, "needs weights"),
        ({**PAPER, "calendar": [*CALENDAR, CALENDAR[0]]}, "row 7.*1997 comes twice"),
        ({**PAPER, "accident": ACCIDENT[1:], **CASES["simplified_4pct"], "case_reserve": 1}, "calendar year 1997"),
        ({**PAPER, "accident": [ACCIDENT[0] | {"ibnr": 9000}]}, "less IBNR"),
        ({**PAPER, "method": "kittel", "selected_ratio": -0.1}, "selected_ratio"),
        ({**PAPER, "selected_ratio": 0.1}, "name the method"),
        ({**PAPER, "pure_ibnr": -1}, "pure_ibnr"),
        ({"calendar": CALENDAR}, "needs case_reserve and ibnr"),
        ({**COUNTS, "count_weights": [0, 0, 0]}, "above zero"),
        ({**COUNTS, "count_weights": [2, 1, 0], "future_counts": COUNTS["future_counts"][:2]}, "leave 100 claims open"),
        ({**COUNTS, "count_weights": [2, 1, 0], "future_counts": COUNTS["future_counts"][1:]}, "must follow on"),
        (
            {**COUNTS, "count_weights": [2, 1, 0], "future_counts": rows(year=[2003], reported=0, closed=700)},
            "close more",
        ),
        ({}, "No paid ULAE"),
    ],
)
def test_bad_input_is_refused(settings, text):
    with pytest.raises(InputError, match=text):
        ulae(**settings)


@st.composite
def books(draw):
    """A book from its inception, as calendar columns, with its ultimate."""
    generator = np.random.default_rng(draw(st.integers(0, 2**32)))
    ultimate = generator.uniform(500, 1500, draw(st.integers(2, 6)))
    shares = {"ultimate_on_reported": 0.9, "reported_loss": 0.7, "paid_loss": 0.5, "ultimate_on_closed": 0.3}
    columns = {name: ultimate * (share + generator.uniform(0, 0.09, len(ultimate))) for name, share in shares.items()}
    return columns | {"paid_ulae": generator.uniform(30, 90, len(ultimate))}, ultimate


def run_book(columns, ultimate, **settings):
    years = 2000 + np.arange(len(ultimate))
    accident = rows(origin=years, ultimate_loss=ultimate, reported=columns["reported_loss"], paid=columns["paid_loss"])
    return ulae(calendar=rows(year=years, **columns), accident=accident, **settings)


weights = st.tuples(*[st.floats(0.05, 1)] * 3).map(lambda parts: [part / sum(parts) for part in parts])


@given(books())
def test_the_older_methods_are_special_cases(book):
    columns, ultimate = book
    columns |= {"ultimate_on_reported": columns["reported_loss"], "ultimate_on_closed": columns["paid_loss"]}
    tables = run_book(columns, ultimate, weights=[0.5, 0, 0.5])
    assert reserve(tables, "generalized", "bornhuetter_ferguson") == pytest.approx(reserve(tables, "kittel"))
    assert reserve(tables, "classical_pure_ibnr") == pytest.approx(reserve(tables, "classical"))
    tables = run_book(columns | {"reported_loss": columns["paid_loss"]}, ultimate)
    assert reserve(tables, "kittel") == pytest.approx(reserve(tables, "classical"))


@given(books(), weights, st.floats(0.01, 0.3))
def test_the_three_formulas(book, shares, ratio):
    columns, ultimate = book
    basis = shares @ np.array([columns[name] for name in ("ultimate_on_reported", "paid_loss", "ultimate_on_closed")])
    tables = run_book(columns, ultimate, weights=shares, selected_ratio={"generalized": ratio})
    gap = reserve(tables, "generalized", "bornhuetter_ferguson") - reserve(tables, "generalized", "expected")
    assert gap == pytest.approx(columns["paid_ulae"].sum() - ratio * basis.sum())
    assert tables["totals"][["opening", "maintaining", "closing"]].sum().sum() == pytest.approx(
        ratio * (ultimate - basis).sum()
    )
    averaged = run_book(columns, ultimate, weights=shares)["methods"].query("method == 'generalized'").reserve
    assert averaged.tolist() == pytest.approx([averaged.iloc[0]] * 3)
    tables = run_book(columns | {"paid_ulae": ratio * basis}, ultimate, weights=shares)
    assert tables["by_year"].query("method == 'generalized'").ratio.tolist() == pytest.approx([ratio] * len(basis))
    assert tables["methods"].query("method == 'generalized'").reserve.tolist() == pytest.approx(
        [ratio * (ultimate - basis).sum()] * 3
    )
    finished = dict.fromkeys(columns, ultimate)
    assert pick(run_book(finished, ultimate, weights=shares)["totals"], "reserve") == pytest.approx(0, abs=1e-9)


@given(books(), st.floats(0, 1))
def test_simplified_is_bf_at_the_same_ratio(book, opening):
    tables = run_book(*book, weights=[opening, 1 - opening, 0], selected_ratio={"generalized": 0.1, "simplified": 0.1})
    assert reserve(tables, "simplified") == pytest.approx(reserve(tables, "generalized", "bornhuetter_ferguson"))


@given(weights, st.floats(0.1, 50))
def test_count_weights_are_relative_and_the_open_counts_are_interchangeable(shares, scale):
    def total(weights, open_count):
        return pick(ulae(**COUNTS, count_weights=weights, open_count=open_count, inflation=0.03)["totals"], "reserve")

    reported, still_open, closed = shares
    during = total(shares, "during")
    assert total([scale * share for share in shares], "during") == pytest.approx(during)
    assert total([reported + still_open, still_open, closed], "start") == pytest.approx(during)
    assert total([reported, still_open, closed + still_open], "end") == pytest.approx(during)


def test_years_of_ulae_are_the_fiscal_years_of_the_triangles():
    """Origins run from July, so 2020 is the year to June 2020, in which 100 was paid, and then 50 + 200."""
    paid = [{"origin": "2019-07-01", "age": 12, "paid": 100}, {"origin": "2019-07-01", "age": 24, "paid": 150}]
    paid.append({"origin": "2020-07-01", "age": 12, "paid": 200})
    calendar = rows(year=[2020, 2021], paid_ulae=[10, 50])
    settings = {"from": "mack", "calendar": calendar, "case_reserve": 0, "older_origins": False}
    by_year = study({"data": paid, "mack": {}, "ulae": settings})["ulae"]["by_year"].query("method == 'classical'")
    assert by_year.ratio.tolist() == pytest.approx([0.1, 0.2])

"""Balances, counts, snapshots and layers of a claim extract."""

from collections import defaultdict
from datetime import date, timedelta
from functools import cache

import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from reservecli.errors import InputError
from reservecli.inputs.reader import Reader
from reservecli.inputs.settings import DataSettings
from tests.inputs.reading import amounts_of, book, book_at, only, read, said, write
from tests.support import REFERENCE, ROOT, cli, every_expected_row, expected, pick, study

CASES = yaml.safe_load((REFERENCE / "ledger" / "cases.yaml").read_text(encoding="utf-8"))
CLAIMS = REFERENCE / "ledger" / "claims.csv"
MEASURES = {
    "paid": "amount",
    "case": {"balance": "reserve"},
    "incurred": "paid + case",
    "reported": {"count": "reported"},
    "closed": {"count": "closed", "where": {"status": "closed"}},
}
HEADER = "claim,accident_date,transaction_date,amount,reserve,status"
CAPPED = {"small": {"cap": 100}, "large": "rest"}


@cache
def reference(value, year, *, layered=True):
    data = CASES["data"] | {"as_of": f"{year}-12-31", "value": value} | ({} if layered else {"layers": {}})
    return book_at(CLAIMS, **data)


def extract(*rows, header=HEADER, value="incurred", **data):
    settings = {"claim": "claim", "measures": MEASURES, "as_of": "2024-12-31", "value": value} | data
    return book("\n".join([header, *rows, ""]), **settings)


def cells(found):
    return {key: amounts_of(triangle) for key, triangle in found.segments.items()}


def place_of(claims, name):
    return claims.texts(np.arange(len(claims))).index(name)


@every_expected_row("ledger", lambda row: row["quantity"].startswith("triangle."))
def test_reference_triangles(row):
    line, layer, origin, year = row["key"].split("/")
    triangle = reference(row["quantity"].split(".")[1], row["case"]).segments[line, layer]
    assert triangle.values[triangle.origins.index(int(origin)), int(year) - int(origin)] == expected(row)


@every_expected_row("ledger", lambda row: row["quantity"].startswith("counts."))
def test_reference_counts(row):
    line, origin = row["key"].split("/")
    triangle = reference(row["quantity"].split(".")[1], row["case"], layered=False).segments[line,]
    assert triangle.latest[triangle.origins.index(int(origin))] == expected(row)


@every_expected_row("ledger", lambda row: row["case"] == "event_cap")
def test_reference_event_cap(row):
    name, layer = row["key"].split("/")
    data = CASES["data"] | {"as_of": "2024-12-31", "value": "paid", "layers": CASES["event_cap"]}
    claims = book_at(CLAIMS, **data).claims
    band = claims.bands("paid", "incurred")[layer]
    assert getattr(band, row["quantity"].split(".")[1])[place_of(claims, name)] == expected(row)


@every_expected_row("ledger", lambda row: row["case"] == "snapshots")
def test_reference_snapshots(row):
    data = {"claim": "claim_id", "snapshots": True, "measures": CASES["snapshots"], "value": "incurred"}
    found = book_at(REFERENCE / "ledger" / "snapshots.csv", **data)
    assert found.claims.value(row["quantity"].split(".")[1])[place_of(found.claims, row["key"])] == expected(row)
    assert amounts_of(only(found)) == [[75, 65]]
    assert "1 claim vanished, which releases 20.00 of 'case_reserve'. Claim B is missing" in said(found)


def test_the_base_counts_all_its_claims_and_a_higher_layer_those_above_its_floor():
    counts = cells(reference("reported_counts", 2024))
    assert counts["liability", "attritional"] == [[2, 2, 2], [2, 2], [2]]
    assert counts["liability", "large"] == [[0, 1, 1], [2, 1], [0]]  # L4 falls back to 90.
    assert counts["property", "cat"] == [[0, 0, 0], [0, 0], [2]]
    assert cells(reference("closed_counts", 2024))["liability", "attritional"][0] == [0, 1, 0]  # L2 reopens.


DAYS = 1095
TRANSACTION = st.tuples(
    st.integers(0, DAYS), st.integers(-20, 120), st.none() | st.integers(0, 200), st.sampled_from(["open", "closed"])
)
CLAIM = st.tuples(
    st.sampled_from("ab"),
    st.sampled_from(["none", "none", "", "storm", "flood"]),
    st.integers(0, DAYS),
    st.lists(TRANSACTION, min_size=1, max_size=5),
)
BOOKS = st.lists(CLAIM, min_size=1, max_size=8)


def rows_of(claims):
    """In the order of their dates, with claims mixed up."""
    first = date(2022, 1, 1)
    rows = [
        {
            "claim": f"c{number}",
            "line": line,
            "event": event,
            "accident_date": str(first + timedelta(accident)),
            "transaction_date": str(first + timedelta(accident + delay % (DAYS + 1 - accident))),
            "amount": str(amount),
            "reserve": None if reserve is None else str(reserve),
            "status": status,
        }
        for number, (line, event, accident, transactions) in enumerate(claims)
        for delay, amount, reserve, status in transactions
    ]
    return sorted(rows, key=lambda row: row["transaction_date"])


def states_at(rows, year):
    """Each claim at a year end, by going through its rows one at a time."""
    states = {}
    for row in rows:
        if row["transaction_date"] <= f"{year}-12-31":
            state = states.setdefault(row["claim"], row | {"paid": 0, "case": 0})
            state["paid"] += int(row["amount"])
            state["case"] = state["case"] if row["reserve"] is None else int(row["reserve"])
            state["status"] = row["status"]
    return list(states.values())


def reader_of(rows, **data):
    reader = Reader()
    settings = {"rows": rows, "claim": "claim", "by": "line", "measures": MEASURES, "as_of": "2024-12-31"} | data
    return lambda value: reader.triangles(DataSettings.model_validate(settings | {"value": value}))


def by_year(found):
    """The cells other than zero, by segment, origin and year of valuation."""
    return {
        (*key, triangle.origins[row], triangle.moments[row, column] // 12 - 1): triangle.values[row, column]
        for key, triangle in found.segments.items()
        for row, column in np.argwhere(np.abs(triangle.values) > 1e-5)
    }


def without_zeros(totals):
    return pytest.approx({key: total for key, total in totals.items() if abs(total) > 1e-5}, abs=1e-5)


@given(BOOKS)
def test_triangles_are_sums_of_each_claims_value_at_each_date(claims):
    rows = rows_of(claims)
    layers = {"top": "rest", "middle": {"cap": 180}, "cat": {"where": {"event": "storm"}}, "base": {"cap": 100}}
    wanted = defaultdict(lambda: defaultdict(float))
    for year in (2022, 2023, 2024):
        for state in states_at(rows, year):
            paid, incurred = state["paid"], state["paid"] + state["case"]
            bands = {"base": (-np.inf, 100), "middle": (100, 180), "top": (180, np.inf)}
            for layer, (floor, cap) in ({"cat": (-np.inf, np.inf)} if state["event"] == "storm" else bands).items():
                key = (state["line"], layer, int(state["accident_date"][:4]), year)
                own_paid, own_incurred = (min(x, cap) - (min(x, floor) if floor > 0 else 0) for x in (paid, incurred))
                wanted["paid"][key] += own_paid
                wanted["incurred"][key] += own_incurred
                wanted["case"][key] += own_incurred - own_paid
                wanted["reported"][key] += incurred > floor
                wanted["closed"][key] += incurred > floor and state["status"] == "closed"
    triangles = reader_of(rows, layers=layers)
    for measure in MEASURES:
        assert by_year(triangles(measure)) == without_zeros(wanted[measure]), measure


@given(BOOKS, st.sampled_from([None, "event"]))
def test_layers_add_up_to_whole_claims_and_are_the_sums_of_their_bands(claims, per):
    rows = rows_of(claims)
    layers = {"cat": {"where": {"event": "flood"}}, "base": {"cap": 100, "per": per}, "top": "rest"}
    layered, whole = reader_of(rows, layers=layers), reader_of(rows)
    for measure in ("paid", "incurred", "case"):
        added = defaultdict(float)
        for (line, _, origin, year), amount in by_year(layered(measure)).items():
            added[line, origin, year] += amount
        assert by_year(whole(measure)) == without_zeros(added)
    kept = layered("paid").claims
    for measure in ("paid", "incurred"):
        totals = defaultdict(float)
        for year in (2022, 2023, 2024):
            for layer, band in kept.bands("paid", "incurred", 12 * (year + 1)).items():
                for segment, origin, amount in zip(kept.segment, kept.origin, getattr(band, measure), strict=True):
                    totals[*kept.keys[segment], layer, kept.origins[origin], year] += amount
        assert by_year(layered(measure)) == without_zeros(totals)


@given(BOOKS, st.randoms())
def test_balances_their_movements_and_their_snapshots_give_the_same_triangles(claims, generator):
    rows, movements, reserves = rows_of(claims), [], defaultdict(int)
    for row in rows:
        reserve = reserves[row["claim"]] if row["reserve"] is None else int(row["reserve"])
        movements.append(row | {"reserve": str(reserve - reserves[row["claim"]])})
        reserves[row["claim"]] = reserve
    generator.shuffle(movements)
    snapshots = [
        state | {"transaction_date": f"{year}-12-31", "amount": str(state["paid"]), "reserve": str(state["case"])}
        for year in (2022, 2023, 2024)
        for state in states_at(rows, year)
    ]
    snapshots = [{name: snapshot[name] for name in rows[0]} for snapshot in snapshots]
    numbered = [row | {"step": str(place)} for place, row in enumerate(rows)]
    generator.shuffle(numbered)
    others = [
        reader_of(movements, layers=CAPPED, measures=MEASURES | {"case": {"sum": "reserve"}}),
        reader_of(snapshots, layers=CAPPED, snapshots=True),
        reader_of(numbered, layers=CAPPED, sequence="step"),
    ]
    balances = reader_of(rows, layers=CAPPED)
    for measure in ("paid", "incurred"):
        assert [by_year(other(measure)) for other in others] == [by_year(balances(measure))] * 3


@pytest.mark.parametrize("as_of", ["2024-12-31", "2025-03-31", "2025-05-31"])
@pytest.mark.parametrize("grains", [{}, {"origin_grain": "quarter"}, {"year_end": 6}, {"development_grain": "half"}])
def test_a_claim_column_changes_no_plain_triangle(as_of, grains):
    path = ROOT / "sample_data" / "close" / "claims.csv"
    data = {"value": "loss_paid", "by": "line", "as_of": as_of, "earned_only": True, **grains}
    data |= {"exposure_table": str(path.with_name("premium.csv"))}
    with_claims = book_at(path, claim="claim_id", **data).segments
    for key, plain in book_at(path, **data).segments.items():
        for ours, theirs in ((with_claims[key], plain), (with_claims[key].finest, plain.finest)):
            assert (ours.origins, ours.ages.tolist()) == (theirs.origins, theirs.ages.tolist())
            np.testing.assert_allclose(ours.values, theirs.values)
        np.testing.assert_array_equal(with_claims[key].exposure, plain.exposure)


def test_parquet_and_large_text_files_read_as_small_ones_do(monkeypatch):
    monkeypatch.setattr("reservecli.inputs.formats.delimited.LARGE", 10_000)
    small = pd.read_csv(CLAIMS)
    copies = pd.concat([small.assign(claim_id=small.claim_id + f"-{copy}") for copy in range(50)])
    copies.iloc[0, 0] += " "
    copies.to_csv("many.csv", index=False)
    copies.iloc[1:].to_parquet("rest.parquet")
    data = CASES["data"] | {"as_of": "2024-12-31", "value": "incurred"}
    for key, triangle in book_at("many.csv", **data).segments.items():
        np.testing.assert_array_equal(triangle.values, 50 * reference("incurred", 2024).segments[key].values)
    assert len(book_at("rest.parquet", **data).claims) == 600


def test_cents_survive_beside_huge_amounts():
    rows = ["A,2024-01-05,2024-02-01,900000000000000,0,open", "B,2024-01-05,2024-02-01,0.1,0,open"]
    found = extract(*rows, "B,2024-01-05,2024-03-01,0.2,0,open")
    assert found.claims.value("paid").tolist() == [9e14, 0.3]


def test_a_claim_is_what_its_latest_row_at_the_valuation_says():
    rows = ["A,2023-12-20,2023-12-28,10,0,open,auto", "A,2022-12-20,2024-02-01,5,0,open,home"]
    rows += ["A,2022-12-20,2025-02-01,1,0,open,boat"]
    found = extract(*rows, header=f"{HEADER},line", by="line")
    assert cells(found) == {("home",): [[0, 10, 15]]}
    assert "The rows of 1 claim differ in origin, as rows 2 and 3 of claim A do" in said(found)
    assert "differ in 'line'" in said(found)
    assert cells(extract(*rows, header=f"{HEADER},line", where={"line": "home"})) == {(): [[0, 10, 15]]}
    assert cells(extract(*rows, header=f"{HEADER},line", by="line", as_of="2023-12-31")) == {("auto",): [[10]]}


def test_parts_of_a_claim_have_their_own_balances():
    rows = ["A,2024-01-05,2024-02-01,0,10,open,injury", "A,2024-01-05,2024-03-01,0,7,open,damage"]
    found = extract(*rows, header=f"{HEADER},cover", claim=["claim", "cover"])
    assert (cells(found), found.claims.name(1)) == ({(): [[17]]}, "A / damage")


def test_measures_from_rows_of_one_kind():
    rows = ["A,2024-01-05,2024-02-01,reserve,90", "A,2024-01-05,2024-03-01,Payment,30"]
    rows += ["A,2024-01-05,2024-04-01,recovery,5"]
    measures = {kind: {"sum": "amount", "where": {"kind": kind}} for kind in ("payment", "recovery")}
    measures |= {"case": {"balance": "amount", "where": {"kind": "reserve"}}, "incurred": "payment - recovery + case"}
    found = extract(*rows, header="claim,accident_date,transaction_date,kind,amount", measures=measures)
    assert cells(found) == {(): [[115]]}


def test_file_order_draws_a_warning_only_where_it_decides():
    tied = ["A,2024-01-05,2024-02-01,0,10,open,T2", "A,2024-01-05,2024-02-01,0,20,open,T1"]
    header = f"{HEADER},step"
    found = extract(*tied, header=header)
    assert cells(found) == {(): [[20]]}
    assert "Rows of one day differ in 'reserve' for 1 claim" in said(found)
    ordered = extract(*tied, header=header, sequence="step")
    assert cells(ordered) == {(): [[10]]}
    assert "of one day" not in said(ordered)
    assert "of one day" not in said(extract(*tied, "A,2024-01-05,2024-02-09,0,5,open,T3", header=header))
    with pytest.raises(InputError, match=r"row 4, column 'step': it is not of the same form as 'T2'"):
        extract(*tied, "A,2024-01-05,2024-02-09,0,5,open,T10", header=header, sequence="step")


def test_a_blank_is_no_catastrophe_and_no_event():
    rows = [f"{claim},2024-01-05,2024-02-01,80,0,open,{code}" for claim, code in enumerate(["", "", "None", "None"])]
    layers = {"cat": {"where": {"code": {"not": "none"}}}, "small": {"cap": 100, "per": "code"}, "large": "rest"}
    found = extract(*rows, header=f"{HEADER},code", layers=layers)
    assert cells(found) == {("cat",): [[0]], ("small",): [[320]], ("large",): [[0]]}


def test_a_value_that_no_row_has_is_pointed_out():
    found = extract("A,2024-01-05,2024-02-01,1,0,clsed", value="closed")
    assert "data.measures.closed.where.status: no row of data.csv has 'closed' there. Did you mean 'clsed'?" in said(
        found
    )


SNAPSHOTS = "claim,accident_date,valuation_date,amount,reserve,status"


def test_a_claim_that_vanishes_is_closed_until_it_returns():
    rows = [f"B,2021-05-01,{year}-12-31,0,0,open" for year in (2021, 2022, 2023, 2024)]
    rows += ["A,2021-03-01,2021-12-31,10,40,open", "A,2021-03-01,2023-12-31,15,,open"]
    wanted = {"paid": [10, 10, 15, 15], "case": [40, 0, 0, 0], "closed": [0, 1, 0, 1], "reported": [2, 2, 2, 2]}
    measures = MEASURES | {"paid": {"balance": "amount"}}
    for value, amounts in wanted.items():
        assert cells(extract(*rows, header=SNAPSHOTS, snapshots=True, value=value, measures=measures)) == {
            (): [amounts]
        }
    unclear = {"incurred": {"balance": "amount + reserve"}}
    with pytest.raises(InputError, match=r"Claim A is missing from the snapshot of 2022-12-31.*not named as either"):
        extract(*rows, header=SNAPSHOTS, snapshots=True, measures=unclear)


def test_only_the_dates_of_snapshots_are_valuations():
    rows = ["A,2021-03-01,2023-12-31,10,5,open", "A,2021-03-01,2024-06-30,12,5,open"]
    found = extract(*rows, header=SNAPSHOTS, snapshots=True)
    assert (only(found).ages.tolist(), amounts_of(only(found))) == ([36, 42], [[15, 17]])
    assert "There is no valuation at 2024-12-31, so the one at 2024-06-30 is used." in said(found)


GOOD = "A,2023-01-05,2023-02-01,1,5,open"


@pytest.mark.parametrize(
    ("rows", "data", "message"),
    [
        (["B,2024-03-09,2024-03-02,1,0,open"], {}, "row 3, claim B, column 'transaction_date': 2024-03-02 is before"),
        (["A,2024-03-09,2024-04-02,1,0,open"], {}, "row 2, claim A, .*two accident dates, 2023-01-05 here and 2024"),
        (["A,2022-03-09,2023-02-01,1,5,open"], {}, "claim A, .*two accident dates.*neither row is the later"),
        ([",2024-03-09,2024-04-02,1,0,open"], {}, "row 3, column 'claim': it is blank"),
        (["B,,2024-04-02,1,0,open"], {}, "row 3, claim B, column 'accident_date': it is blank"),
        (["B,2024-03-09,soon,1,0,open"], {}, "row 3, claim B, column 'transaction_date': 'soon' is not a period"),
        (["B,2024-03-09,2024-04-02,1,1O,open"], {}, "row 3, claim B, column 'reserve': '1O' is not a number"),
        (["B,2024-03-09,2024-04-02,#N/A,0,open"], {}, "row 3, claim B, column 'amount': '#N/A' is a spreadsheet"),
        (["B,2024-03-09,2024-04-02,1,0,"], {"by": "status"}, "claim B, column 'status': it is blank in the claim's"),
        ([], {"claim": "clam"}, "data.claim: data.csv has no column 'clam'. Did you mean 'claim'?"),
        ([], {"value": "incured"}, "no amounts called 'incured'. Did you mean 'incurred'?"),
        ([], {"value": "amount + reserve"}, r"'reserve' would be added up.*\{balance: reserve\}"),
        ([], {"value": "paid + reported"}, "adds counts to amounts"),
        ([], {"value": None}, "Name the measure to use with --value"),
        ([], {"measures": {"incurred": {"balance": "resrve"}}}, "data.measures.incurred: .*Did you mean 'reserve'"),
        ([], {"where": {"transaction_date": {"min": "2023"}}}, "data.where keeps whole claims"),
        ([], {"layers": CAPPED, "value": "paid + paid"}, r"is neither, nor their difference.*\{layers: null\}"),
        ([], {"layers": CAPPED, "value": "amount", "measures": {}}, "Define data.measures.paid"),
        ([], {"layers": {"cat": {"where": {"cat": "x"}}, "other": "rest"}}, "data.layers.cat.where: .* no column"),
        ([], {"layers": {"a": {"cap": 1, "per": "event"}, "b": "rest"}}, "data.layers: .* no column 'event'"),
        ([GOOD], {"snapshots": True}, "row 3, claim A, .*in this snapshot twice"),
    ],
)
def test_bad_input_is_named(rows, data, message):
    with pytest.raises(InputError, match=message):
        extract(GOOD, *rows, **data)


def test_bad_rows_that_count_for_nothing_stop_nothing():
    rows = [GOOD, "X,2024-03-09,2024-03-02,?,0,test", ",,never,?,0,test", "A,2023-01-05,2025-02-01,?,5,open"]
    assert cells(extract(*rows, where={"status": {"not": "test"}})) == {(): [[6, 6]]}


def test_totals_to_date_are_not_added_up_on_a_guess():
    rows = ["A,2023-03-01,2023-12-31,10,5,open", "A,2023-03-01,2024-12-31,12,5,open"]
    with pytest.raises(InputError, match=r"'valuation_date' holds valuations.*Set data\.snapshots"):
        extract(*rows, header=SNAPSHOTS)
    assert cells(extract(*rows, header=SNAPSHOTS, incremental=False)) == {(): [[15, 17]]}
    assert cells(extract(*rows, header=SNAPSHOTS, incremental=True)) == {(): [[15, 27]]}


def test_totals_to_date_on_transactions_keep_their_dates():
    rows = ["A,2023-03-05,2023-06-10,10,5,open", "A,2023-03-05,2024-01-01,12,0,open"]
    assert cells(extract(*rows, incremental=False)) == {(): [[15, 12]]}


def test_exposure_beside_the_claims():
    text = f"{HEADER},premium\n{GOOD},70\nB,2024-01-05,2024-02-01,1,5,open,80\n"
    assert read(text, claim="claim", value="amount", exposure="premium", as_of="2024").exposure.tolist() == [70, 80]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"claim": [], "layers": CAPPED}, "layers needs claim"),
        ({"claim": [], "measures": MEASURES}, "measures.case needs claim"),
        ({"layers": {"small": {"cap": 1}}}, "exactly one layer must take what the others leave"),
        ({"layers": CAPPED | {"same": {"cap": 100}}}, "the same cap"),
        ({"layers": CAPPED | {"event": {"cap": 200, "per": "x"}}}, "the same per"),
        ({"layers": CAPPED | {"both": {"cap": 200, "where": {"a": "b"}}}}, "either where or cap"),
        ({"layers": CAPPED | {"small": 100}}, "give a block such as"),
        ({"layers": CAPPED, "by": "Layer"}, "take it out of by"),
        ({"measures": {"closed": {"count": "closed"}}}, "say which rows"),
        ({"measures": {"both": {"sum": "a", "balance": "a"}}}, "give one of"),
    ],
)
def test_settings_that_are_refused(data, message):
    with pytest.raises(ValidationError, match=message):
        DataSettings.model_validate({"claim": "claim"} | data)


def test_the_example_in_the_docs_runs(monkeypatch):
    monkeypatch.chdir(ROOT)
    page = (ROOT / "docs" / "claim-extracts.md").read_text(encoding="utf-8")
    config = yaml.safe_load(page.split("```yaml")[1].split("```")[0])
    result = study(config)["ultimates"]
    assert result["totals"].incurred.sum() == pick(result["reconciliation"], "triangle", measure="incurred")


def proposed(path):
    cli("init", path, "--as-of", "2024-12-31")
    with open("study.yaml", encoding="utf-8") as stream:  # noqa: PTH123
        return yaml.safe_load(stream)["data"]


def test_init_proposes_measures_and_check_shows_them():
    assert proposed(CLAIMS)["measures"] == CASES["data"]["measures"]
    measures = cli("check", "study.yaml", "--json").table("check.measures")
    assert pick(measures, "definition", measure="incurred") == "sum of (loss_paid - salvage) + latest case_reserve"
    assert measures[["extract", "after_as_of", "triangle"]].to_numpy().tolist()[:2] == [[640, 25, 615], [492, -25, 517]]
    assert "claims closed by status" in cli("check", "study.yaml").out
    assert cli("run", "study.yaml", "--json").table("ultimates.totals").incurred.item() == 1132


@pytest.mark.parametrize(
    ("dates", "columns", "rows", "paid", "case"),
    [
        ("Trans Date", "Paid Loss,Paid ALAE,Total Paid,O/S", ["4,1,5,9", "2,2,4,0"], "Paid Loss + Paid ALAE", "O/S"),
        ("Trans Date", "Paid,Recoveries,Reserve", ["4,0,9", "2,-1,3"], "Paid + Recoveries", "Reserve"),
        ("Trans Date", "Paid,Reserve", ["4,9", "2,-3"], "Paid", {"sum": "Reserve"}),
        ("Valuation", "Paid,Incurred", ["4,9", "6,8"], {"balance": "Paid"}, "Incurred - Paid"),
    ],
)
def test_init_reads_other_systems(dates, columns, rows, paid, case):
    lines = [f"7,2023-02-03,{year}-12-31,{row}" for year, row in zip((2023, 2024), rows, strict=True)]
    measures = proposed(write("\n".join([f"Claim No,Loss Date,{dates},{columns}", *lines, ""])))["measures"]
    assert (measures["paid"], measures["case"]) == (paid, {"balance": case} if isinstance(case, str) else case)
    cli("check", "study.yaml")

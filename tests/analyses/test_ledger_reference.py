"""The twelve claims of tests/reference/ledger at two year ends, through the command line."""

from dataclasses import replace

import numpy as np
import pytest

from reservecli.analyses import discount
from reservecli.analyses.base import Outcome, Segment, Segments
from reservecli.analyses.estimate import Discounting, Estimate
from reservecli.analyses.handover import Handover
from reservecli.core.finance.curves import YieldCurve
from tests.booking import CASES, assert_adds_up, extract, only
from tests.closing import run
from tests.support import REFERENCE, every_expected_row, expected, pick

_PLACES = {
    "company": ("portfolio", ["basis"]),
    "ledger": ("ledger", ["line", "layer", "unit", "origin", "basis"]),
    "cessions": ("cessions", ["line", "layer", "treaty", "origin"]),
    "totals": ("totals", ["line", "layer", "basis"]),
    "company_rollforward": ("portfolio_rollforward", ["basis", "item"]),
    "company_net_development": ("portfolio_development", ["origin", "valuation"]),
}


def _load(context):
    source = Handover(context, "ultimates")
    return Segments(source.by, [Segment.attempt(key, source.segment, lambda _: 0.0) for key in source.keys])


def _compute(task):
    """The cases pay every origin alike, which no pattern by age does, so this stands in for `discount`."""
    losses = task.data
    times, shares = (np.array(list(part)) for part in (CASES["payout"], CASES["payout"].values()))
    payments = np.outer(losses.ultimate - losses.triangle.latest, shares)
    curve = YieldCurve.flat(task.settings.discount_rate)
    discounting = Discounting(losses.triangle.origins, payments, times, curve, 0.1 * losses.reserve)
    return Outcome(estimate=Estimate((payments @ curve.factors(times)).sum(), discounting=discounting))


def _study(year, **ledger):
    given = CASES["given"][year]
    calendar = [{"year": year, "paid_ulae": given.get("paid_ulae", 1)}]
    return extract(
        year,
        ledger={"ulae": "ulae", "discount": "discount", **ledger},
        prior="results",
        ulae={"calendar": calendar, "method": "steady_state", "unpaid_shares": [1], "typical_ulae": given["ulae"]},
        discount={"from": "ultimates", "discount_rate": given["discount_rate"]},
    )


@pytest.fixture(scope="module")
def closes(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("closes"))
        given = replace(discount.ANALYSIS, load=_load, compute=_compute, combine=None, balances=())
        patch.setattr(discount, "ANALYSIS", given)
        return {
            "2023": run(_study(2023), "-o", "results/2023"),
            "2024": run(_study(2024)),
            "one_shown": run(_study(2024, development_years=1)),
            "two_years_shown": run(_study(2024, development_years=2)),
        }


@every_expected_row("ledger", lambda row: row["quantity"].split(".")[0] in _PLACES)
def test_the_reference_figures(closes, row):
    name, column = row["quantity"].split(".")
    table, labels = _PLACES[name]
    where = dict(zip(labels, row["key"].split("/"), strict=True))
    if "valuation" in where:
        where |= {"valuation": f"{where['valuation']}-12-31", "basis": "net"}
    assert pick(closes[row["case"]].table(f"ledger.{table}"), column, **where) == expected(row)


@every_expected_row("ledger", lambda row: row["case"] == "tower")
def test_the_treaties_of_a_tower_see_the_same_claim(row, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = {"path": str(REFERENCE / "ledger" / "claims.csv"), "where": {"claim_id": "L3"}, "layers": None}
    config = extract(data=data, ledger={"treaties": CASES["tower"]}, segments=[])
    config["ultimates"]["overrides"] = [{"origin": 2023, "ibnr": 0, "note": "Given."}]
    ceded = only(run(config).table("ledger.cessions"), treaty=row["key"])
    amounts = {"ceded.paid": ceded.paid.item(), "ceded.incurred": (ceded.paid + ceded.case_reserve).item()}
    assert amounts[row["quantity"]] == expected(row)


@pytest.mark.parametrize("case", ["2023", "2024"])
def test_it_adds_up_to_the_cent(closes, case):
    assert_adds_up(closes[case])


def test_the_first_close_has_no_roll_forward(closes):
    assert "rollforward" not in closes["2023"].json["analyses"]["ledger"]


def test_a_year_end_with_no_result_has_paid_and_case_from_the_data_and_no_estimate(closes):
    rows = only(closes["2024"].table("ledger.portfolio_development"), origin=2022, valuation="2022-12-31")
    # L1, L2 and P1 had paid 20 + 10 + 50 and held 60 + 30. Only the quota share covers 2022.
    assert rows[["paid", "case_reserve"]].to_numpy().tolist() == [[80, 90], [16, 18], [64, 72]]
    assert rows[["ibnr", "ultimate", "one_year", "two_year"]].isna().all().all()


def test_past_cessions_from_the_data_are_those_that_were_stored(closes, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    columns = ["line", "layer", "basis", "origin", "paid", "case_reserve"]
    stored, from_data = (
        only(ran.table("ledger.development"), valuation="2023-12-31")[columns]
        for ran in (closes["2024"], run(extract()))
    )
    assert from_data.to_numpy().tolist() == stored.to_numpy().tolist()
    assert only(from_data, basis="ceded").case_reserve.sum() == 110


def test_older_years_count_their_payments_from_the_first_year_end_shown(closes):
    older = only(closes["one_shown"].table("ledger.portfolio_development"), origin="prior", basis="net")
    # The reserves of 2022 and 2023 are 228.80 - 176 and 249.78 - 168.
    assert older[["paid", "ultimate"]].to_numpy().tolist() == [[0, pytest.approx(134.58, abs=0.03)]]

"""One close after another: the roll-forward, the development table, and `verify`."""

import shutil

import pandas as pd
import pytest

from tests.booking import assert_adds_up, cells, only, refused, triangles
from tests.closing import by_quarter, run, said, steady
from tests.support import ROOT, cli, pick

QUARTERS = ["2024-12-31", "2025-03-31", "2025-06-30", "2025-09-30", "2025-12-31"]
QUOTA = [{"name": "quota", "share": 0.25}]


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(_plain_surroundings, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def close(config, *arguments, code=0):
    return run(config | {"prior": "results"}, "-o", "results/{as_of}", *arguments, code=code)


def steady_close(date, rate=0.04, calendar=None):
    return steady(
        date,
        ultimates={"incurred": "incurred"},
        ulae={"from": "ultimates", "calendar": calendar or by_quarter("paid_ulae", 100), "last_n": 1},
        discount={"from": "ultimates", "discount_rate": rate},
        ledger={"from": "ultimates", "ulae": "ulae", "discount": "discount", "treaties": QUOTA},
    )


def moved(ran, item, basis="gross"):
    return only(ran.table("ledger.portfolio_rollforward"), item=item, basis=basis).iloc[0]


def test_four_quarters_of_losses_add_up_to_the_year():
    quarters = [close(steady_close(date)) for date in QUARTERS][1:]
    year = run(steady_close(QUARTERS[-1]) | {"prior": f"results/{QUARTERS[0]}"})
    flows = ["incurred_current", "incurred_prior", "paid_current", "paid_prior"]
    for basis in ("gross", "ceded", "net"):
        together = sum(moved(ran, "loss", basis)[flows] for ran in quarters)
        assert together.tolist() == pytest.approx(moved(year, "loss", basis)[flows].tolist(), abs=1e-6)
    # The book is steady: 1,000 is incurred and paid in every quarter, and nothing develops.
    assert moved(year, "loss")[flows].tolist() == pytest.approx([4000, 0, 2200, 1800], abs=0.05)
    for ran in quarters:
        assert_adds_up(ran)
        assert moved(ran, "ulae")[["paid_current", "paid_prior"]].sum() == pytest.approx(100)
        assert moved(ran, "discount").rate_change == 0
        assert moved(ran, "discount").unwinding > 15
        assert not [text for text in said(ran, analysis="ledger").splitlines() if not text.startswith("From")]


def test_higher_rates_are_a_gain_and_ceded_takes_its_share():
    close(steady_close("2025-03-31"))
    same, higher = (run(steady_close("2025-06-30", rate) | {"prior": "results"}) for rate in (0.04, 0.06))
    gain = moved(higher, "discount").closing - moved(same, "discount").closing
    assert gain < -10
    assert moved(higher, "discount").rate_change == pytest.approx(gain, abs=0.03)
    assert moved(higher, "discount", "ceded").rate_change == pytest.approx(gain / 4, abs=0.03)


def test_a_yearly_calendar_gives_no_ulae_paid_in_a_quarter():
    yearly = [{"year": year, "paid_ulae": 400} for year in range(2020, 2025)]
    close(steady_close("2024-12-31", calendar=yearly))
    ran = close(steady_close("2025-03-31", calendar=yearly))
    assert moved(ran, "ulae")[["paid_current", "paid_prior"]].tolist() == [0, 0]
    assert "does not give what was paid from 2024-12-31 to 2025-03-31" in said(ran)


def at(year, rows=None, reserve=None, **options):
    config = triangles(rows, {"as_of": year}, **options)
    if reserve is not None:
        config["ultimates"]["overrides"] = {"origin": 2022, "reserve": reserve, "note": "Chosen."}
    return config


def test_development_shows_each_year_as_it_was_stored_and_verify_reproduces_it():
    close(at(2022, reserve=90), "--format", "parquet")
    close(at(2023, reserve=25), "--format", "html")
    ran = close(at(2024, ledger={"treaties": QUOTA}))
    first = only(ran.table("ledger.development"), origin=2022, basis="net").fillna(0)
    assert first[["paid", "case_reserve", "ibnr", "ultimate", "one_year", "two_year"]].to_numpy().tolist() == [
        [100, 50, 40, 190, 0, 0],
        [150, 20, 5, 175, -15, 0],
        [123.75, 0, 0, 123.75, -51.25, -66.25],
    ]
    cli("verify", "results/2024-12-31")
    shutil.rmtree("results/2022-12-31")
    assert cli("verify", "results/2024-12-31", code=None).code != 0


def test_a_stored_ledger_that_was_edited_is_refused():
    close(at(2023))
    with open("results/2023-12-31/ledger/ledger.csv", "a", encoding="utf-8") as stream:  # noqa: PTH123
        stream.write("\n")
    assert "has changed since it was written" in refused(at(2024, prior="results"))


def test_a_restated_payment_is_in_this_period_with_a_warning():
    close(at(2023))
    rows = cells()
    rows[3]["paid"] = 210
    ran = close(at(2024, rows))
    assert moved(ran, "loss").paid_prior == (165 - 150) + (300 - 200)
    assert "another amount paid by 2023-12-31 than the prior did, for 2023. The difference of 10.00" in said(ran)


def test_a_renamed_segment_leaves_the_company_s_movement_as_it_was():
    close(at(2023))
    same, renamed = (run(at(2024, cells(line), prior="results")) for line in ("auto", "motor"))
    for table in ("portfolio_rollforward", "portfolio_development"):
        assert renamed.table(f"ledger.{table}").equals(same.table(f"ledger.{table}"))
    assert "The prior has losses here and this run has none" in said(renamed)
    assert_adds_up(renamed)


def test_a_line_that_has_gone_is_not_judged():
    close(at(2023))
    materiality = {"from": "ledger", "cv_total": 0.1, "carried": [{"line": "motor", "carried": 230}]}
    ran = run(at(2024, cells("motor"), prior="results", materiality=materiality))
    assert ran.table("materiality.status").status.tolist()[0] == "empty"


def test_an_origin_that_leaves_the_data_is_no_negative_payment():
    close(at(2023, reserve=25))
    ran = close(at(2024, [row for row in cells() if row["origin"] > 2022]))
    assert moved(ran, "loss").paid_prior == 100
    assert "no longer has 2022, so the prior's reserve of 25.00 there is released" in said(ran)
    assert_adds_up(ran)


def test_a_segment_that_failed_in_the_prior_has_no_opening():
    rows = [*cells("auto"), *cells("home")]
    close(at(2023, [*rows[:-3], rows[-3] | {"paid": "two"}]), code=3)
    ran = close(at(2024, rows))
    assert set(ran.table("ledger.rollforward").line) == {"auto"}
    assert "portfolio_rollforward" not in ran.json["analyses"]["ledger"]
    assert pd.isna(
        pick(ran.table("ledger.portfolio_development"), "ultimate", basis="net", origin=2023, valuation="2023-12-31")
    )


def test_a_gate_on_the_roll_forward_waits_for_a_prior():
    gates = [{"table": "ledger.portfolio_rollforward", "column": "incurred_prior", "where": {"basis": "net"}, "max": 0}]
    close(at(2023, gates=gates))
    assert "incurred_prior for basis net, item loss is 45" in close(at(2024, gates=gates), code=4).err


def asbestos(year):
    cedants = str(ROOT / "sample_data" / "asbestos" / "cedants.csv")
    scores = {
        "speed": {"prompt": 1.0, "slow": 1.15},
        "quality": {"good": 1.0, "poor": 1.2},
        "risk_type": {"primary": 1.0, "excess": 1.2, "retrocession": 1.5},
        "activity": {"steady": 1.0, "rising": 1.1},
    }
    assumed = {"cedants": cedants, "inadequacy": [1, 1.25, 1.75], "scores": scores}
    return {"valuation_year": year, "assumed": assumed, "cessions": {"assumed": {"ceded": 0.1}}}


def test_asbestos_is_booked_gross_and_net_as_it_states_them_and_rolls_forward_on_its_own():
    close(at(2023, ledger={"add": "asbestos"}, asbestos=asbestos(2023)))
    ran = close(at(2024, ledger={"add": "asbestos"}, asbestos=asbestos(2024)))
    stated, rows = ran.table("asbestos.totals").iloc[0], only(ran.table("ledger.ledger"), source="asbestos")
    assert rows.reserve.tolist() == pytest.approx(
        [stated.reserve, 0.1 * stated.reserve, 0.9 * stated.reserve], abs=0.01
    )
    assert rows.case_reserve.iloc[0] == pytest.approx(stated.case_reserve)
    assert rows.origin.isna().all()
    assert moved(ran, "asbestos").opening == moved(ran, "asbestos").closing == rows.booked.iloc[0]
    assert "asbestos states no payments" in said(ran)
    assert_adds_up(ran)


def test_a_year_end_study_serves_the_closes_before_the_next():
    def study(year):
        return steady("march", ultimates={}, ledger={"from": "ultimates", "add": "asbestos"}, asbestos=asbestos(year))

    assert "asbestos is valued at 2024-12-31, not 2025-03-31. It is booked as it stands" in said(run(study(2024)))
    assert "Bring it up to date" in refused(study(2023))

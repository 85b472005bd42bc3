"""Other analyses take the ledger's net, nominal loss reserve, and say so."""

import pytest

from tests.booking import only, refused
from tests.closing import run, said, total
from tests.support import ROOT, pick

SAMPLE = ROOT / "sample_data" / "close"
LAYERS = {"attritional": {"cap": 500000}, "large": "rest"}
RATES = {"model": "cir", "initial_rate": 0.04, "speed": 0.2, "mean_rate": 0.04, "volatility": 0.02, "risk_price": 0}
CARRIED = [{"line": "liability", "carried": 12_000_000}]


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(_plain_surroundings, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def study(ledger=None, layers=None, as_of="2025-12-31", **sections):
    data = {
        "path": str(SAMPLE / "claims.csv"),
        "where": {"line": "liability"},
        "by": ["line"],
        "claim": "claim_id",
        "value": "paid",
        "as_of": as_of,
        "earned_only": True,
        "layers": layers,
    }
    treaties = [{"name": "xol", "retention": 500000}, {"name": "quota", "share": 0.2}]
    return {
        "data": data,
        "ultimates": {"incurred": "incurred"},
        "mack": {},
        "ledger": {"from": "ultimates", "treaties": treaties, **(ledger or {})},
        **sections,
    }


def company(ran, basis, column="reserve"):
    return pick(ran.table("ledger.portfolio"), column, basis=basis)


@pytest.mark.parametrize("layers", [None, LAYERS])
def test_a_gross_range_is_scaled_to_the_net_reserve(layers):
    materiality = {"from": "mack", "centre_on": "ledger", "carried": CARRIED, "against": ["mack"]}
    ran = run(study(layers=layers, materiality=materiality))
    assert total(ran, "materiality") == pytest.approx(company(ran, "net"))
    assert total(ran, "materiality", "cv") == pytest.approx(total(ran, "mack", "cv"))
    assert "From ledger it takes the net, nominal loss reserve, without ULAE." in said(ran, "note", "materiality")
    factor = company(ran, "net") / company(ran, "gross")
    assert f"mack is taken as gross, and is multiplied by {factor:.3f}" in said(ran)
    assert only(ran.table("materiality.comparisons"), name="mack").reserve.item() == pytest.approx(
        factor * total(ran, "mack")
    )


def test_at_march_the_range_is_that_about_the_gross_selection():
    centres = [
        {"name": f"on_{name}", "from": "mack", "centre_on": name, "carried": CARRIED}
        for name in ("ultimates", "ledger")
    ]
    ran = run(study(as_of="2025-03-31", materiality=centres))
    assert total(ran, "on_ledger", "cv") == pytest.approx(total(ran, "on_ultimates", "cv"))
    assert total(ran, "on_ledger") == pytest.approx(company(ran, "net"))


@pytest.mark.parametrize(("basis", "with_ulae"), [("net", True), ("gross", False), ("gross", True)])
def test_a_setting_adds_ulae_or_asks_for_gross_and_the_discount_is_never_taken(basis, with_ulae):
    ledger = {"ulae": "ulae", "discount": "discount", "hands_on": {"basis": basis, "ulae": with_ulae}}
    ran = run(
        study(
            ledger,
            ulae={"from": "ultimates", "calendar": {"path": str(SAMPLE / "ulae.csv"), "where": {"line": "liability"}}},
            discount={"from": "ultimates", "discount_rate": 0.04, "confidence_level": 0.75, "cv": 0.15},
            materiality={"from": "ledger", "carried": CARRIED},
        )
    )
    wanted = company(ran, basis) + (company(ran, basis, "ulae") if with_ulae else 0)
    assert total(ran, "materiality") == pytest.approx(wanted)
    assert total(ran, "materiality", "cv") == pytest.approx(0.15)
    assert f"the {basis}, nominal loss reserve, {'with' if with_ulae else 'without'} ULAE" in said(ran, "note")


def test_a_line_s_layers_are_judged_and_projected_together_with_the_range_of_its_whole_claims():
    dfa = {
        "from": "ledger",
        "surplus": 10_000_000,
        "simulations": 200,
        "horizon_years": 2,
        "interest_rates": RATES,
        "strategies": {"short": {"bond_1": 1}},
    }
    ran = run(study({"risk_from": "mack"}, LAYERS, materiality={"from": "ledger", "carried": CARRIED}, dfa=dfa))
    assert total(ran, "materiality") == pytest.approx(company(ran, "net"))
    assert total(ran, "materiality", "cv") == pytest.approx(total(ran, "mack", "cv"))
    assert ran.table("dfa.lines").set_index("line").reserve.to_dict() == {
        "liability": pytest.approx(company(ran, "net"))
    }
    assert "From ledger it takes the net" in said(ran, "note", "dfa")
    assert "gives no distribution" not in said(ran)


def test_a_net_reserve_beside_a_gross_one_is_warned_of():
    ran = run(study(materiality={"from": "mack", "carried": CARRIED, "against": ["ledger"]}))
    assert "ledger gives the net, nominal loss reserve, without ULAE. Check that the reserve beside it" in said(ran)


def test_the_net_reserve_is_paid_out_in_full():
    ran = run(study(discount={"from": "ledger", "discount_rate": 0.04}))
    assert ran.table("discount.cash_flows").amount.sum() == pytest.approx(company(ran, "net"))


def test_a_ledger_is_not_booked_again():
    config = study()
    config["ledger"] = [config["ledger"], {"name": "again", "from": "ultimates", "add": "ledger"}]
    assert "ledger is a booked figure already" in refused(config)


def test_a_reserve_that_is_added_outside_the_lines_is_a_line_of_its_own_in_dfa_and_is_said_to_be_left_out_elsewhere():
    dfa = {"from": "ledger", "surplus": 1e7, "simulations": 200, "interest_rates": RATES}
    dfa |= {"lines": {"liability": {}}, "strategies": {"short": {"bond_1": 1}}}
    materiality = {"from": "mack", "centre_on": "ledger", "carried": CARRIED}
    config = study({"add": "auto"}, dfa=dfa, materiality=materiality)
    config["mack"] = [{}, {"name": "auto", "data": {"where": {"line": "auto"}, "by": []}}]
    ran = run(config)
    reserves = ran.table("dfa.lines").set_index("line").reserve
    assert reserves.to_dict() == pytest.approx({"liability": total(ran, "materiality"), "other": total(ran, "auto")})
    assert "It leaves out the reserves that ledger adds outside its segments." in said(ran, "note", "materiality")


@pytest.mark.parametrize("route", [{"risk_from": "mack"}, {"discount": "discount"}])
def test_lines_stay_correlated_as_they_were_where_their_range_came_from(route):
    carried = [{"line": line, "carried": 5_000_000} for line in ("auto", "liability")]
    discount = {"from": "ultimates", "discount_rate": 0.04, "confidence_level": 0.75, "risk_from": "mack"}
    config = study(route, discount=discount, materiality={"from": "ledger", "carried": carried, "simulations": 1000})
    config["data"]["where"] = {"line": ["auto", "liability"]}
    config["mack"] = {"correlation": 0.5}
    assert set(run(config).table("materiality.portfolio").dependence) == {"correlated at 0.5"}

"""`ultimates` on the layers of a claim extract, and what the other commands make of them."""

import json
from functools import cache

import numpy as np
import pytest
import yaml

from reservecli.errors import InputError
from tests.support import REFERENCE, ROOT, cli, every_expected_row, expected, pick, study

CASES = yaml.safe_load((REFERENCE / "ledger" / "cases.yaml").read_text(encoding="utf-8"))
SAMPLE = ROOT / "sample_data" / "close"
LARGE = {"line": "liability", "layer": "large"}
BASE = {"line": "liability", "layer": "attritional"}


def config(year=2024, rules=(), data=None, **settings):
    """The twelve claims, with the given IBNR in the base layers."""
    rule_of = {}
    for line in ("liability", "property"):
        ibnr = CASES["given"][year]["ibnr"]
        overrides = [
            {"origin": origin, "ibnr": ibnr.get(f"{line}/attritional/{origin}", 0), "note": "Given"}
            for origin in range(2022, year + 1)
        ]
        rule_of[line] = {"where": {"line": line, "layer": "attritional"}, "ultimates": {"overrides": overrides}}
    own = {"path": str(REFERENCE / "ledger" / "claims.csv"), "as_of": f"{year}-12-31", "value": "paid"}
    return {
        "data": CASES["data"] | own | (data or {}),
        "ultimates": {"incurred": "incurred", **settings},
        "segments": [*rule_of.values(), *rules],
    }


def ultimates(*arguments, **settings):
    return study(config(*arguments, **settings))["ultimates"]


@cache
def reference(year):
    storm = {"overrides": [{"origin": 2024, "ultimate": 260, "note": "Survey"}]}
    return ultimates(
        year, [{"where": {"line": "property", "layer": "cat"}, "ultimates": storm}] if year == 2024 else []
    )


def close(as_of, data=None, **sections):
    own = {"path": str(SAMPLE / "claims.csv"), "as_of": as_of, "earned_only": True, "value": "paid", "where": {}}
    own |= {"exposure_table": str(SAMPLE / "premium.csv")}
    own |= {"layers": CASES["data"]["layers"] | {"attritional": {"cap": 150_000}}}
    return {"data": CASES["data"] | own | (data or {}), "ultimates": {"incurred": "incurred"}} | sections


def column(table, name, **where):
    for key, value in where.items():
        table = table[table[key] == value]
    return table[name].to_numpy()


def said(result, **where):
    return " ".join(text for text in column(result["status"], "message", **where) if isinstance(text, str))


@every_expected_row("ledger", lambda row: row["quantity"].startswith("reconciliation."))
def test_reference_reconciliation(row):
    assert pick(reference(2024)["reconciliation"], row["quantity"].split(".")[1], measure=row["key"]) == expected(row)


@every_expected_row("ledger", lambda row: row["quantity"] == "totals.reserve" and row["key"].endswith("/gross"))
def test_reference_reserves(row):
    line, layer, _ = row["key"].split("/")
    assert pick(reference(2024)["totals"], "reserve", line=line, layer=layer) == expected(row)


@every_expected_row("ledger", lambda row: row["quantity"] == "company.ibnr" and row["key"] == "gross")
def test_reference_ibnr(row):
    assert pick(reference(int(row["case"]))["portfolio"], "value", statistic="ibnr") == expected(row)


def test_the_load_by_age_and_by_origin():
    result = reference(2024)
    steps = [50 / 546, 250 / 366, 30 / 166]
    assert column(result["load_steps"], "load", **LARGE) == pytest.approx(steps)
    assert column(result["loads"], "base_ultimate", **LARGE).tolist() == [166, 200, 180]
    assert column(result["loads"], "load", **LARGE) == pytest.approx([sum(steps)] * 3)
    assert column(result["loads"], "developed", **LARGE) == pytest.approx(np.cumsum(steps)[::-1] / sum(steps))
    assert column(result["by_origin"], "ibnr", **LARGE) == pytest.approx([0, 200 * 30 / 166, 155.48], abs=0.005)
    assert set(column(result["by_origin"], "selection", **LARGE)) == {"load"}


def test_large_claims_are_listed_whole_in_the_highest_layer_they_reach():
    listed = reference(2024)["large_claims"]
    assert listed.to_numpy().tolist() == [
        ["liability", "large", "L3", 2023, 150, 350],
        ["liability", "large", "L1", 2022, 130, 180],
    ]
    layers = {"attritional": {"cap": 90}, "large": {"cap": 200}, "top": "rest"}
    listed = ultimates(data={"layers": layers})["large_claims"]
    assert dict(zip(listed.claim, listed.layer, strict=True)) == {
        "L1": "large",
        "L4": "large",
        "L3": "top",
        "P5": "large",
    }
    listed = ultimates(data={"layers": CASES["event_cap"]})["large_claims"]
    assert column(listed, "claim", event="storm").tolist() == ["P5", "P6"]


def test_a_given_load_replaces_the_ratio_and_borrows_a_pattern_where_there_are_no_claims():
    result = ultimates(load="50%")
    total = 50 / 546 + 250 / 366 + 30 / 166
    assert pick(result["by_origin"], "ibnr", origin=2024, **LARGE) == pytest.approx(90 * (1 - 50 / 546 / total))
    developed = 110 / 90  # Property's incurred falls by that much in its second year, and then stands.
    assert pick(result["loads"], "developed", line="property", origin=2024) == pytest.approx(developed)
    assert pick(result["by_origin"], "ultimate", line="property", layer="large", origin=2024) == 0  # Not below paid.


def test_a_layer_of_whole_claims_takes_the_bases_incurred_pattern_with_a_warning():
    result = ultimates()
    assert pick(result["by_origin"], "ultimate", line="property", layer="cat", origin=2024) == pytest.approx(
        200 * 9 / 11
    )
    assert "Origin 2024 is developed on the incurred pattern of attritional" in said(result, layer="cat")
    assert "is developed on" not in said(reference(2024))


def test_the_studys_selection_is_for_the_base_and_a_layer_may_have_its_own():
    for_the_line = {"where": {"line": "liability"}, "development": {"selected": {12: 9}}}
    shared = {"selection": "incurred_chain_ladder"}
    assert pick(ultimates(rules=[for_the_line], **shared)["totals"], "reserve", **LARGE) == pytest.approx(
        441.62, abs=0.01
    )
    own = {"where": LARGE, "ultimates": {"selection": [{"weights": "incurred_chain_ladder", "min_age": 24}]}}
    later = {"where": {"line": "liability"}, "ultimates": {"selection": "paid_chain_ladder"}}
    result = ultimates(rules=[own, later])["by_origin"]
    assert column(result, "ultimate", **LARGE) == pytest.approx([80, 250 * 80 / 50, 155.48], abs=0.005)
    same = ultimates(rules=[{"where": LARGE, "ultimates": shared}], **shared)["by_origin"]
    assert set(column(same, "selection", **LARGE)) == {"incurred_chain_ladder"}


def test_a_borrowed_pattern_comes_from_the_same_layer():
    patterns = study(close("2024-12-31", ultimates={"incurred": "incurred", "pattern_by": "all"}))["ultimates"]
    unsplit = study(close("2024-12-31", {"by": [], "exposure_rule": "sum"}))["ultimates"]
    assert column(patterns["factors"], "factor", **BASE) == pytest.approx(
        column(unsplit["factors"], "factor", layer="attritional")
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"incurred": None}, "Give --incurred"),
        ({"selection": "load"}, "layer attritional names load, which is for a layer above a cap"),
        (
            {"load": 0.1, "data": {"layers": {"a": {"cap": 1}, "b": {"cap": 2}, "c": "rest"}}},
            "same for the layers b, c",
        ),
        (
            {
                "rules": [
                    {
                        "where": {"line": "property"},
                        "ultimates": {"overrides": [{"origin": 2024, "ibnr": 1, "note": "x"}]},
                    }
                ]
            },
            "would give every layer the same amount",
        ),
    ],
)
def test_settings_that_would_mean_something_else_in_a_layer_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        ultimates(**settings)


def test_steps_that_add_up_to_less_than_nothing_give_no_load():
    claims = [(1, 2022, 2022, 150), (1, 2022, 2024, 100), (2, 2023, 2023, 50), (3, 2024, 2024, 50)]
    rows = [
        {"id": claim, "loss_date": f"{origin}-03-09", "transaction_date": f"{year}-12-31", "paid": 10, "case": case}
        for claim, origin, year, case in claims
    ]
    data = {"rows": rows, "claim": "id", "value": "paid", "layers": {"base": {"cap": 120}, "large": "rest"}}
    data["measures"] = {"case": {"balance": "case"}, "incurred": "paid + case"}
    result = study({"data": data, "ultimates": {"incurred": "incurred", "selection": "incurred_chain_ladder"}})
    loads = result["ultimates"]["loads"]
    assert result["ultimates"]["load_steps"].load.tolist() == pytest.approx([40 / 240, 0, -40 / 120])
    assert (loads.load.tolist(), loads.ibnr.tolist()) == ([0, 0, 0], [0, 0, 0])
    assert loads.load_to_come.tolist() == pytest.approx([0, -1 / 3, -1 / 3])


def test_a_layer_fails_with_its_base():
    absent = {"where": BASE, "ultimates": {"overrides": [{"origin": 1999, "ibnr": 1, "note": "x"}]}}
    assert "It rests on the layer attritional, which failed. An override" in said(ultimates(rules=[absent]), **LARGE)


def steady_book(as_of):
    """One claim a month. Each has 10 paid and 90 reserved at once, and 18 months later settles for 130 in all."""
    rows = []
    for month in range(2018 * 12, 2026 * 12):
        accident, settled = (
            f"{year}-{number + 1:02}-15" for year, number in (divmod(month, 12), divmod(month + 18, 12))
        )
        claim = {"claim_id": month, "accident_date": accident, "salvage": 0, "status": "closed"}
        rows.append(claim | {"transaction_date": accident, "loss_paid": 10, "case_reserve": 90})
        rows.append(claim | {"transaction_date": settled, "loss_paid": 120, "case_reserve": 0})
    data = {"rows": rows, "claim": "claim_id", "measures": CASES["data"]["measures"], "value": "paid", "as_of": as_of}
    data |= {"earned_only": True, "layers": {"attritional": {"cap": 100}, "large": "rest"}}
    return {"data": data, "ultimates": {"incurred": "incurred", "selection": "incurred_chain_ladder"}}


@pytest.mark.parametrize("as_of", ["2024-12-31", "2025-03-31", "2025-06-30", "2025-08-31", "2025-09-30"])
def test_the_load_is_exact_on_a_steady_book_at_any_date(as_of):
    result = study(steady_book(as_of))["ultimates"]
    assert pick(result["totals"], "ibnr", layer="large") == pytest.approx(18 * 30)
    assert column(result["loads"], "load") == pytest.approx(0.3)


def test_thin_layers_are_paid_on_the_bases_pattern():
    result = study(steady_book("2025-03-31"))["ultimates"]["cash_flows"]
    assert column(result, "amount", layer="large") == pytest.approx(column(result, "amount", layer="attritional") / 3)


def test_a_year_of_closes_holds_the_load_follows_it_and_verifies(tmp_path):
    sections = {"prior": "results", "discount": {"from": "ultimates", "discount_rate": 0.04}}
    sections["ulae"] = {"from": "ultimates", "calendar": str(SAMPLE / "ulae.csv")}
    sections["ultimates"] = {"incurred": "incurred", "hold": ["patterns", "loss_ratios", "weights"]}
    path = tmp_path / "close.yaml"
    path.write_text(yaml.safe_dump(close("2024-12-31", **sections)), encoding="utf-8")
    out = ("--out", tmp_path / "results" / "{as_of}", "--format", "csv", "--json")
    before, after = (cli("run", path, "--as-of", as_of, *out) for as_of in ("2024-12-31", "2025-03-31"))
    old, new = (column(ran.table("ultimates.loads"), "load", **LARGE) for ran in (before, after))
    assert new[:-1] == pytest.approx(old)
    assert new[-1] == pytest.approx(column(after.table("ultimates.load_steps"), "load", **LARGE).sum())
    assert new[-1] != pytest.approx(old[-1])
    totals = after.table("ultimates.totals")
    assert totals.prior_ultimate.to_numpy() == pytest.approx(before.table("ultimates.totals").ultimate.to_numpy())
    assert after.table("discount.totals").reserve.to_numpy() == pytest.approx(totals.reserve.to_numpy())
    liability = totals[totals.line == "liability"]
    kittel = liability.ibnr.sum() + liability.case_reserve.sum() / 2
    assert pick(after.table("ulae.totals"), "base", line="liability") == pytest.approx(kittel)
    cli("verify", tmp_path / "results" / "2025-03-31")
    compared = cli("compare", tmp_path / "results" / "2024-12-31", tmp_path / "results" / "2025-03-31", "--json")
    assert "attritional" in json.dumps(compared.json["analyses"])


@pytest.mark.parametrize("as_of", ["2024-12-31", "2025-03-31"])
def test_a_range_of_whole_claims_is_centred_on_the_layers_and_shared_among_them(as_of):
    risk = {"discount_rate": 0, "from": "ultimates", "risk_from": "bootstrap", "confidence_level": 0.75}
    bootstrap = {"centre_on": "ultimates", "simulations": 200}
    result = study(close(as_of, bootstrap=bootstrap, discount=risk))
    layers = column(result["ultimates"]["totals"], "reserve", line="liability")
    assert pick(result["bootstrap"]["totals"], "reserve", line="liability") == pytest.approx(layers.sum())
    quantiles = result["bootstrap"]["quantiles"]
    excess = pick(quantiles, "reserve", line="liability", level=0.75) - layers.sum()
    adjustments = column(result["discount"]["totals"], "risk_adjustment", line="liability")
    assert adjustments == pytest.approx(excess * layers / layers.sum())


def test_a_reserve_with_nothing_paid_is_not_dropped_from_a_range():
    out_of_reach = {"layers": {"attritional": {"cap": 1e9}, "large": "rest"}}
    sections = {"ultimates": {"incurred": "incurred", "load": 0.1}}
    sections["bootstrap"] = {"centre_on": "ultimates", "simulations": 100, "data": out_of_reach}
    result = study(close("2024-12-31", out_of_reach, **sections))
    assert pick(result["bootstrap"]["status"], "status", **LARGE) == "failed"
    assert "there is no spread for the reserve" in said(result["bootstrap"], **LARGE)
    developed = pick(result["ultimates"]["patterns"], "developed", triangle="incurred", age=12, **BASE)
    youngest = result["ultimates"]["by_origin"].query("origin == 2024")
    assert pick(youngest, "ibnr", **LARGE) == pytest.approx(0.1 * pick(youngest, "ultimate", **BASE) * (1 - developed))


def test_other_commands_read_whole_claims_and_say_so(tmp_path):
    materiality = {"from": "blend", "centre_on": "ultimates", "carried": str(SAMPLE / "carried.csv")}
    sections = {"mack": {}, "blend": {"incurred": "incurred", "simulations": 100}, "materiality": materiality}
    (path := tmp_path / "close.yaml").write_text(yaml.safe_dump(close("2025-03-31", **sections)), encoding="utf-8")
    ran = cli("run", path, "--json")
    plain = study(close("2025-03-31", {"layers": {}}, mack={}))["mack"]["totals"]
    assert ran.table("mack.totals").reserve.tolist() == pytest.approx(plain.reserve.tolist())
    assert ran.table("materiality.totals").reserve.sum() == pytest.approx(ran.table("ultimates.totals").reserve.sum())
    assert "data.layers does not apply to blend, mack, materiality: whole claims" in ran.out
    alone = cli("mack", "--config", path, "--json").json["messages"]
    assert [one["level"] for one in alone if "data.layers does not apply to mack" in str(one)] == ["warning"]


def test_other_commands_say_that_a_thin_layer_is_developed_alone():
    layers = {"layers": close("2024-12-31")["data"]["layers"]}
    counts = {"name": "counts", "data": {"value": "reported_counts", **layers}}
    result = study(close("2024-12-31", mack=[{"data": layers}, counts]))
    assert "mack develops this layer on its own few claims" in said(result["mack"], **LARGE)
    assert "its own few claims" not in said(result["mack"], **BASE)
    assert "counts them twice" in said(result["counts"], **LARGE)
    closed = {"name": "closed", "data": {"value": "closed_counts", **layers}}
    ulae = {"calendar": str(SAMPLE / "ulae.csv"), "reported_counts_from": "counts", "closed_counts_from": "closed"}
    with pytest.raises(InputError, match="counts a large claim in each of its layers"):
        study(close("2024-12-31", mack=[counts, closed], ulae=ulae))


def test_backtest_scores_the_load_on_the_past_alone():
    sections = steady_book("2024-12-31") | {"backtest": {"methods": ["ultimates"], "diagonals": 2}}
    sections["backtest"]["data"] = {"layers": sections["data"]["layers"]}
    scored = study(sections)["backtest"]
    assert set(scored["status"].status) <= {"ok", "warning"}
    for figure in ("predicted", "actual"):
        assert column(scored["scores"], figure, layer="large") == pytest.approx([360, 360])

from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from reservecli import InputError
from tests.analyses.through_cli import first_row, part, run_cli, warnings_of
from tests.support import REFERENCE, ROOT, analyse, chart_of, cli, every_expected_row, expected, pick, study

PAPER = {name: str(ROOT / "sample_data" / "collective" / f"{name}.csv") for name in ("indications", "counts")}
CASES = {"example": {}, "contagion_only": {"mixing": 0}, "process_only": {"mixing": 0, "contagion": 0}}
TRIANGLES = pd.read_csv(REFERENCE / "hayne" / "triangles.csv").eval("incurred = paid + case_reserve")
COLUMNS = {
    "reserve": ("by_origin", "reserve", "origin"),
    "method_sd": ("calibration", "method_sd", "origin"),
    "process_sd": ("calibration", "poisson_sd", "origin"),
    "c": ("calibration", "contagion", "origin"),
    "smoothed_severity": ("severities", "smoothed", "origin"),
    "severity_ratio": ("severities", "ratio", "origin"),
    "quantile": ("quantiles", "reserve", "level"),
}
YEARS = (2001, 2002, 2003)


def run(config):
    return study({"collective": config})["collective"]


@cache
def paper(**changes):
    return run({**PAPER, "severity_cv": 1.4774, "amounts": 170_000, **changes})


def small(reserves=(800, 1200), counts=None, unit=1, weight=1, **changes):
    """Three origins, each with the same methods and 100 claims to pay."""
    claims = {"ultimate_paid_claims": 150, "closed_paid_claims": 50, "ultimate_reported_claims": 200}
    return {
        "indications": [
            {"origin": year, "method": f"m{place}", "reserve": unit * reserve, "weight": weight ** (year - 2000)}
            for year in YEARS
            for place, reserve in enumerate(reserves)
        ],
        "counts": [
            {"origin": year, "paid": unit * paid, **claims, **(counts or {})}
            for year, paid in zip(YEARS, (500, 900, 800), strict=True)
        ],
        "severity_cv": 1,
        **changes,
    }


@every_expected_row("hayne", lambda row: row["case"] != "mack")
def test_expected_figure(row):
    tables, quantity, key = paper(**CASES[row["case"]]), row["quantity"], row["key"]
    if key in ("total", "all"):
        found = tables["totals"][{"sd": "total_se", "b": "mixing"}.get(quantity, quantity)].item()
    elif quantity == "cdf":
        found = pick(tables["amounts"], "level", amount=float(key))
    else:
        table, column, by = COLUMNS[quantity]
        found = pick(tables[table], column, **{by: key}) * (1000 if quantity == "smoothed_severity" else 1)
    assert found == expected(row)


@every_expected_row("hayne", lambda row: row["case"] == "mack")
def test_the_papers_comparison_with_mack(row):
    def totals(value):
        rows = TRIANGLES[["origin", "age_months", value]].to_dict("records")
        return analyse("mack", {"rows": rows, "development": "age_months", "value": value})["totals"].iloc[0]

    if row["quantity"] == "case_reserve":
        assert totals("incurred").latest - totals("paid").latest == expected(row)
    else:
        assert totals(row["key"])["total_se" if row["quantity"] == "se" else "reserve"] == expected(row)


def test_example_end_to_end(tmp_path):
    inputs = (PAPER["indications"], "--counts", PAPER["counts"], "--severity-cv", 1.4774)
    ran = cli("collective", *inputs, "--mixing", 0.024, "--contagion", "estimate", "--json", "-o", tmp_path)
    risks, quantiles = ran.table("collective.risks"), ran.table("collective.quantiles")
    assert risks.total_se.tolist() == approx([3525, 22_983, 39_027], abs=10)
    assert quantiles.before_mixing.tolist() == approx(paper(mixing=0)["quantiles"].reserve.tolist())
    assert "Warning" not in ran.err
    assert "What each risk adds" in (tmp_path / "report.html").read_text(encoding="utf-8")


@settings(max_examples=8)
@given(st.floats(0, 1.5), st.floats(1e-3, 1e6), st.floats(0.1, 10))
def test_units_and_the_scale_of_weights_change_nothing_and_the_spread_is_the_methods(cv, unit, weight):
    plain, scaled = run(small(severity_cv=cv)), run(small(unit=unit, weight=weight, severity_cv=cv))
    assert scaled["totals"].reserve.item() == approx(3000 * unit)
    assert scaled["totals"].mixing.item() == approx(plain["totals"].mixing.item())
    assert scaled["calibration"].contagion.tolist() == approx(plain["calibration"].contagion.tolist())
    assert scaled["quantiles"].reserve.tolist() == approx((unit * plain["quantiles"].reserve).tolist(), rel=1e-3)
    assert pick(plain["risks"], "total_se", risk="contagion") == approx(200 * np.sqrt(3))


def test_exponential_severities_give_no_mixing_across_a_missing_year():
    config = small()
    for row in (*config["counts"], *config["indications"]):
        row["origin"] += 2 * (row["origin"] == 2003)
    for row in config["counts"]:
        row["paid"] = 2000 * 1.1 ** (row["origin"] - 2000) - 1000
    assert run(config)["totals"].mixing.item() == approx(0, abs=1e-20)


def test_methods_that_agree_are_warned_of_and_may_narrow_the_count():
    floored, binomial = (run(small((880, 1120), mixing=0, negative_contagion=how)) for how in ("floor", "binomial"))
    assert "Agreement is not certainty" in floored["status"].message.item()
    assert floored["by_origin"].total_se[0] == approx(1000 * np.sqrt(2 / 100))
    assert binomial["by_origin"].total_se[0] == approx(120, rel=1e-3)
    assert "grid" not in binomial["status"].message.item()


def test_origins_may_give_their_own_figures():
    own = {"selected_reserve": 900, "contagion": 0.1, "severity_cv": 2}
    first = run(small(counts=own, mixing=0))["by_origin"].iloc[0]
    assert [first.reserve, first.total_se] == approx([900, 900 * np.sqrt(5 / 100 + 0.1)])
    assert run(small(methods={"m0": 3, "m1": 1}))["totals"].reserve.item() == approx(2700)


def test_a_reserve_without_claims_is_refused_or_carried_without_risk():
    config = small(mixing=0)
    config["counts"][0]["closed_paid_claims"] = 150
    with pytest.raises(InputError, match=r"origin 2001.*carry_fixed"):
        run(config)
    tables = run(config | {"carry_fixed": True})
    assert tables["totals"][["reserve", "total_se"]].iloc[0].tolist() == approx([3000, 200 * np.sqrt(2)])
    assert pick(tables["quantiles"], "reserve", level=0.5) == approx(3000, rel=0.01)


@pytest.mark.parametrize("paid", [True, False])
def test_segments_are_joined_and_one_may_fail(paid):
    config = small(mixing=0, by="line", correlation=1)
    for name, lines in (("indications", "abc"), ("counts", "ab")):
        rows = [{key: cell for key, cell in row.items() if paid or key != "paid"} for row in config[name]]
        config[name] = [{"line": line, **row} for line in lines for row in rows]
    tables = run(config)
    assert tables["status"].status.tolist() == ["ok", "ok", "failed"]
    whole = dict(zip(tables["portfolio"].statistic, tables["portfolio"].value, strict=True))
    assert [whole["reserve"], whole["total_se"]] == approx([6000, 400 * np.sqrt(3)], rel=1e-3)
    assert [whole.get("latest"), whole.get("ultimate")] == (approx([4400, 10_400]) if paid else [None, None])


def chain(value="paid", **changes):
    counts = pd.read_csv(PAPER["counts"]).drop(columns="paid").to_dict("records")
    rows = TRIANGLES[["origin", "age_months", "paid", "incurred"]].to_dict("records")
    return {
        "data": {"rows": rows, "development": "age_months", "value": value},
        "ultimates": {"incurred": "incurred"} if value == "paid" else {},
        "collective": {"from": "ultimates", "counts": counts, "severity_cv": 1.5, "carry_fixed": True, **changes},
    }


def test_from_ultimates_into_materiality_and_discount():
    config = chain(methods=["paid_chain_ladder", "incurred_chain_ladder"], amounts=300_000)
    config["materiality"] = {"from": "collective", "carried": 300_000}
    config["discount"] = {"from": "collective", "discount_rate": 0}
    found = study(config)
    ours, theirs = found["collective"], found["ultimates"]
    assert ours["by_origin"].reserve.tolist() == approx(theirs["by_origin"].reserve.tolist(), abs=1e-6)
    gap = (theirs["side_by_side"].paid_chain_ladder - theirs["side_by_side"].incurred_chain_ladder).abs()
    assert ours["calibration"].method_sd.tolist() == approx((gap / 2).tolist(), abs=1e-6)
    judged, totals = found["materiality"]["totals"].iloc[0], ours["totals"].iloc[0]
    assert [judged.total_se, judged.parameter_se] == approx([totals.total_se, totals.parameter_se], rel=2e-3)
    assert found["discount"]["totals"].discounted_reserve.item() == approx(totals.reserve)


def test_materiality_reads_the_distribution_itself():
    config = {"collective": {**PAPER, "severity_cv": 1.4774}, "materiality": {"from": "collective", "carried": 170_000}}
    quantiles = study(config)["materiality"]["quantiles"]
    assert pick(quantiles, "reserve", level=0.95) == approx(pick(paper()["quantiles"], "reserve", level=0.95))


def test_a_source_that_does_not_suit():
    assert "leaves out case reserves" in study(chain("incurred"))["collective"]["status"].message.item()
    config = chain(**{"from": "mack"}) | {"mack": {}}
    assert "no methods to compare" in study(config)["collective"]["status"].message.item()


def test_a_misspelt_column_is_warned_of(tmp_path):
    path = tmp_path / "methods.csv"
    pd.read_csv(PAPER["indications"]).rename(columns={"weight": "weights"}).to_csv(path, index=False)
    assert "Did you mean 'weight'" in cli("collective", path, "-c", "configs/collective.yaml", "--carry-fixed").err


@pytest.mark.parametrize(
    ("config", "message"),
    [
        (small(indications=None), "Give the methods' reserves"),
        (small() | {"counts": None}, "Give --counts"),
        (small(severity_cv=None), "Give --severity-cv"),
        (small(severity_cv=-1), "severity_cv"),
        (small(mixing=-0.1), "mixing"),
        (small(weight=-1), "row 1, column 'weight'"),
        (small(weight=0), "weights are all zero"),
        (small((-5, -10)), "is negative"),
        (small(methods=["m00"]), "Did you mean 'm0'"),
        (small(indications=small()["indications"] * 2), "origin 2001, method m0 comes twice"),
        (small(indications=small()["indications"][2:]), "Origin 2001 is in only one"),
        (small(indications=[{"origin": 2001, "method": "a", "reserve": ""}]), "column 'reserve': it is blank"),
        (small(counts={"closed_paid_claims": 151}), "above ultimate_paid_claims"),
        (small(counts={"ultimate_reported_claims": 0}), "must be above zero"),
        (small(indications=small()["indications"][2:]) | {"counts": small()["counts"][1:]}, "fewer than three"),
    ],
)
def test_bad_input(config, message):
    with pytest.raises(InputError, match=message):
        run(config)


def test_every_column_of_three_like_origins():
    tables = run(small(mixing=0.25, amounts=3000, levels=[0.9]))
    # Each origin has a Poisson variance of 1000^2 x 2 / 100, and its methods one of 200^2.
    variances = np.array([60_000, 120_000, 1.25 * 120_000 + 0.25 * 3000**2])
    wanted = {
        "calibration": {
            "methods": 2,
            "method_mean": 1000,
            "method_sd": 200,
            "claims": 100,
            "average_reserve": 10,
            "poisson_sd": 20_000**0.5,
            "implied_contagion": 0.02,
            "contagion": 0.02,
        },
        "by_origin": {"latest": 500, "ultimate": 1500, "process_se": 25_000**0.5, "parameter_se": 275_000**0.5},
        "totals": {"latest": 2200, "ultimate": 5200, "process_se": 75_000**0.5, "cv": variances[2] ** 0.5 / 3000},
    }
    for name, figures in wanted.items():
        assert part(tables[name].iloc[0], figures) == approx(figures)
    risks = tables["risks"]
    assert risks.cv.tolist() == approx((variances**0.5 / 3000).tolist())
    assert risks.share_of_variance.tolist() == approx([0.025, 0.025, 0.95])
    nearly_normal = 3000 + 1.2816 * variances[:2] ** 0.5
    assert tables["quantiles"][["process_only", "before_mixing"]].iloc[0].tolist() == approx(nearly_normal, rel=0.005)
    assert run(small(severity_cv=3))["calibration"].claim_sd[0] == approx(30)


def test_amounts_are_placed_in_each_distribution():
    quantiles = run(small(mixing=0.25, levels=[0.9]))["quantiles"].iloc[0]
    amounts = [float(quantiles[name]) for name in ("reserve", "process_only", "before_mixing")]
    placed = run(small(mixing=0.25, amounts=amounts))["amounts"]
    assert np.diag(placed[["level", "process_only", "before_mixing"]]).tolist() == approx([0.9] * 3, abs=0.002)


def first_origin(reserves, **counts):
    config = small(mixing=0)
    for row, reserve in zip(config["indications"], reserves, strict=False):
        row["reserve"] = reserve
    config["counts"][0] |= counts
    return {"collective": config}


@pytest.mark.parametrize(
    ("within", "beyond", "warning"),
    [
        (first_origin((105, 105)), first_origin((106, 106)), "Agreement is not certainty"),
        (first_origin((-1000, 3000)), first_origin((-1010, 3010)), "spread is over twice the reserve"),
        (*(first_origin((-x, x), closed_paid_claims=150) for x in (19, 21)), "but no reserve and so no risk"),
    ],
)
def test_the_threshold_of_a_warning(within, beyond, warning):
    assert warning not in warnings_of(run_cli(within))
    assert warning in warnings_of(run_cli(beyond))


def test_total_rows_are_left_out_and_other_counts_pass():
    config = small(mixing=0, counts={"open_claims": 70})
    config["indications"][:0] = [
        {"origin": "Total", "method": f"m{at}", "reserve": x} for at, x in enumerate((2400, 3600))
    ]
    sums = {"paid": 2200, "ultimate_paid_claims": 450, "closed_paid_claims": 150}
    config["counts"].insert(0, {"origin": "Total", **sums})
    ran = run_cli({"collective": config})
    assert first_row(ran, "collective.totals")["reserve"] == approx(3000)
    assert not warnings_of(ran)


def test_a_cv_in_percent_is_named():
    assert "80 is read as 8,000%" in run_cli({"collective": small(counts={"severity_cv": 80})}, "check").out


PATTERN = [{"year": year, "share": 0.25} for year in (1, 2, 3, 4)]


def discounted(config, code=0, **data):
    discount = {"from": "collective", "discount_rate": 0.21, "payment_pattern": PATTERN, "confidence_level": 0.9}
    return run_cli({"collective": config, "discount": discount | {"data": data}}, code=code)


def test_discount_pays_out_a_table_of_indications_by_a_pattern():
    ran = discounted(small(mixing=0, levels=[0.9]), as_of="2003-12-31")
    factors = np.cumsum(1.1 ** -np.array([1.0, 3, 5])) / [1, 2, 3]
    by_origin = ran.table("discount.by_origin")
    assert by_origin.age.tolist() == [36, 24, 12]
    assert by_origin.discounted_reserve.tolist() == approx((1000 * factors).tolist())
    margin = first_row(ran, "collective.quantiles")["reserve"] - 3000
    assert first_row(ran, "discount.totals")["risk_adjustment"] == approx(margin * factors.mean())
    assert not warnings_of(ran)


def test_the_valuation_of_a_table_of_indications():
    config = small(mixing=0)
    assumed = discounted(config)
    assert assumed.table("discount.by_origin").age.tolist() == [36, 24, 12]
    assert "taken as valued at 2003-12" in warnings_of(assumed)
    assert discounted(config, as_of="2004-03-31").table("discount.by_origin").age.tolist() == [39, 27, 15]
    assert "has not begun" in discounted(config, code=3, as_of="2002-12-31").out
    assert "knows no data.year_end" in discounted(config, code=3, year_end=6).out


def test_a_segment_in_run_off_is_valued_with_the_others():
    config = small(mixing=0, by="line")
    for name in ("indications", "counts"):
        rows = [{"line": line, **row} for line in "ab" for row in config[name]]
        config[name] = [row for row in rows if (row["line"], row["origin"]) != ("b", 2003)]
    ran = discounted(config)
    assert ran.table("discount.by_origin").age.tolist() == [36, 24, 12, 36, 24]
    assert pick(ran.table("discount.portfolio"), "value", statistic="reserve") == approx(5000)


def test_discount_takes_a_reserve_that_was_selected_over_that_of_ultimates():
    config = chain(mixing=0) | {"discount": {"from": "collective", "discount_rate": 0.05}}
    config["collective"]["counts"][-1]["selected_reserve"] = 1234
    by_origin = study(config)["discount"]["by_origin"]
    assert by_origin.reserve.iloc[-1] == approx(1234)
    assert 0.5 < by_origin.discount_factor.iloc[-1] < 1


def test_the_chart_of_risks_passes_through_the_quantiles_of_the_table():
    settings = small(severity_cv=1, mixing=0.01, levels=[0.002, 0.998])
    quantiles = run(settings)["quantiles"]
    lines = chart_of({"collective": settings}, "What each risk adds").layers
    for line, column in zip(lines, ("reserve", "before_mixing", "process_only"), strict=True):
        assert [line.y[0], line.y[-1]] == approx([0.002, 0.998])
        assert [line.x[0], line.x[-1]] == approx(quantiles[column].tolist())

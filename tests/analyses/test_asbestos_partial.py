"""Partial charts, occurrences, and the guesses that they call for. Every figure is worked by hand."""

import json
import textwrap

import numpy as np
import pytest
import yaml
from pytest import approx

from reservecli import InputError
from tests.support import REFERENCE, ROOT, cli, pick, study

CASES = REFERENCE / "partial-data"


def case(name):
    return cli("run", CASES / f"asbestos-{name}.yaml", "--json")


def layer(attachment, limit, share=0, **terms):
    limits = {"attachment": attachment, "occ_limit": limit, "agg_limit": limit}
    return {"insured": "A", "year": 1980, **limits, "share": share, **terms}


def run(coverage, indemnity=400, expense=0, insured=None, **settings):
    inputs = {
        "as_of": 2025,
        "rule": "pro_rata",
        "insureds": [{"insured": "A", **(insured or {})}],
        "projections": [{"insured": "A", "year": 2026, "indemnity": indemnity, "expense": expense}],
        "coverage": coverage,
    }
    return study({"asbestos": inputs | settings})["asbestos"]


def claimants(coverage, insured=None, **settings):
    """100 claims of 10 each, half in each of two years."""
    claims = {"future_claims": 100, "last_filing_year": 2027, "filing_decay": 0}
    costs = {"indemnity_severity": 10, "expense_severity": 0, "occurrence_basis": "claimant"}
    closing = [{"lag": 0, "closure": 1}]
    return run(coverage, insured=claims | costs | (insured or {}), projections=None, patterns=closing, **settings)


def reserve(tables):
    return tables["totals"].reserve.item()


def said(tables):
    return str(tables["status"].message.item())


def is_quiet(tables):
    return tables["status"].status.item() == "ok"


@pytest.mark.parametrize(("name", "right"), [("erosion", 3e6), ("paid", 0), ("gap", 10e6)])
def test_a_carrier_that_knows_only_its_own_policy(name, right):
    assert case(name).table("asbestos.totals").reserve.item() == approx(right)


def test_claimants_carry_their_own_retentions():
    ran = case("claimants")
    assert ran.table("under_retention.totals").reserve.item() == approx(0, abs=1e-3)
    assert list(ran.table("timing.cash_flows").amount) == approx([500_000] * 10)
    assert "up to 2,500,000 paid in other years" in ran.err
    assert ran.table("treaty.guesses").ceded_change.item() == approx(-4_500_000)


def test_the_least_example_runs_as_shown():
    lines = (ROOT / "configs/asbestos.yaml").read_text().splitlines()[2:8]
    least = textwrap.dedent("\n".join(line.removeprefix("#") for line in lines))
    assert least in (ROOT / "docs/commands/asbestos.md").read_text()
    tables = study(yaml.safe_load(least))["asbestos"]
    assert reserve(tables) == approx(4_500_000)
    assert is_quiet(tables)


@pytest.mark.parametrize(
    ("terms", "left"),
    [
        ({"paid_indemnity": 20, "paid_expense": 10}, 60),
        ({"paid_indemnity": 20, "paid_expense": 10, "expense": "inside"}, 40),
        ({"paid_expense": 10, "expense": "inside"}, 80),
        ({"paid_indemnity": 20, "eroded": 70}, 30),
        ({"paid_indemnity": 20.09, "eroded": 40}, 60),
        ({"nonproducts_eroded": 30, "agg_applies": "all"}, 70),
        ({"paid_indemnity": 20, "nonproducts_eroded": 30}, 90),
    ],
)
def test_payments_are_evidence_of_erosion(terms, left):
    tables = run([layer(0, 100, 0.5, **terms)])
    assert reserve(tables) == approx(left / 2)
    assert is_quiet(tables)


def test_payments_erode_the_hazards_in_their_shares_and_show_that_lower_layers_are_spent():
    mixed = run([layer(0, 100, 1, paid_indemnity=40)], insured={"nonproducts_share": 0.25})
    assert list(mixed["allocation"].opening_limit) == approx([70, 90])
    assert reserve(run([layer(0, 500), layer(500, 500, 1, paid_indemnity=200)])) == approx(300)
    assert "more than its share" in said(run([layer(0, 100, 1, paid_indemnity=101)]))


@pytest.mark.parametrize(
    ("coverage", "stated", "change"),
    [
        ([layer(0, 100, 1, eroded=10, paid_indemnity=60)], 90, -50),
        ([layer(0, 300, eroded=50), layer(300, 500, 1, eroded=10)], 150, 250),
    ],
)
def test_erosion_that_the_evidence_contradicts_stands_with_a_warning(coverage, stated, change):
    tables = run(coverage)
    assert reserve(tables) == approx(stated)
    assert pick(tables["guesses"], "gross_change", guess="stated_erosion") == approx(change)
    assert f"gross {change:+}" in said(tables)


def test_a_horizontal_rule_has_used_the_other_years_lower_layers():
    coverage = [layer(0, 100), layer(100, 500, 1, eroded=50), layer(0, 150, year=1981)]
    tables = run(coverage, rule="by_layer")
    assert reserve(tables) == approx(400)
    assert pick(tables["guesses"], "gross_change", guess="other_years") == approx(-150)
    assert reserve(run(coverage)) == approx(200)


@pytest.mark.parametrize(
    ("rank", "primary_limit", "primary"), [(5, None, 50), (3, None, 100), (None, None, 50), (5, 20, 20), (2, 20, 200)]
)
def test_only_the_primary_in_a_gap_pays_expense_on_top(rank, primary_limit, primary):
    tables = run([layer(200, 50, 1, rank=rank), layer(250, 1000, 1)], 250, 250, {"primary_limit": primary_limit})
    assert reserve(tables) == approx(500 - 200 - primary)
    assert is_quiet(tables) == bool(primary_limit)
    if not primary_limit:
        assert list(tables["guesses"].gross_change) == approx([primary, primary - 200])


def test_a_guess_that_changes_nothing_is_not_mentioned():
    assert is_quiet(run([layer(200, 500, 1)]))


def test_ranks_follow_the_attachments():
    coverage = [layer(500, 100, 1), layer(0, 10, rank=0), layer(110, 90), layer(10, 100)]
    policies = run(coverage)["allocation"]
    assert list(policies["rank"]) == [0, 1, 2, 3, 4]
    assert list(policies.inserted) == [False, False, False, True, False]
    assert list(run([layer(200, 500, 1)], insured={"primary_limit": 50})["allocation"]["rank"]) == [1, 2, 3]
    with pytest.raises(InputError, match="Co-insurers"):
        run([layer(0, 10), layer(0, 10, 1)])
    with pytest.raises(InputError, match="has rank 3"):
        run([layer(0, 10, rank=3), layer(10, 10, 1, rank=2)])


RETAINED = [layer(0, 4, rank=0, agg_limit=None), layer(4, 1000, 1, agg_limit=500)]


def test_claimants_use_up_only_aggregates():
    tables = claimants(RETAINED)
    assert list(tables["cash_flows"].amount) == approx([300, 200])
    assert pick(tables["allocation"], "exhaustion_year", rank=1) == 2027
    assert pick(tables["allocation"], "opening_limit", rank=0) == approx(400)
    eroded = claimants([RETAINED[0], RETAINED[1] | {"eroded": 100}])
    assert list(eroded["cash_flows"].amount) == approx([300, 100])
    assert list(claimants(RETAINED, {"occurrences": 50})["cash_flows"].amount) == approx([400, 100])
    assert list(claimants(RETAINED, {"occurrences": 999})["cash_flows"].amount) == approx([300, 200])


@pytest.mark.parametrize(("occurrences", "first_year", "quiet"), [(90, 320, False), (89, 144, False), (49, 304, True)])
def test_a_blank_basis_goes_by_the_number_of_claims(occurrences, first_year, quiet):
    tables = claimants(RETAINED, {"occurrence_basis": None, "occurrences": occurrences})
    assert tables["cash_flows"].amount[0] == approx(first_year)
    assert is_quiet(tables) == quiet


def test_each_hazard_has_its_own_basis():
    insured = {"nonproducts_share": 0.2, "occurrence_basis": "fixed", "nonproducts_occurrence_basis": "claimant"}
    policies = claimants(RETAINED, insured | {"occurrences": 2})["allocation"]
    assert list(policies.query("rank == 0").indemnity) == approx([8, 80])


def test_an_outside_study_spreads_its_claimants_as_its_cost():
    flows = [
        {"insured": "A", "year": year, "indemnity": cost, "expense": 0} for year, cost in ((2026, 300), (2027, 100))
    ]
    insured = {"occurrence_basis": "claimant", "occurrences": 40}
    assert list(run(RETAINED, insured=insured, projections=flows)["cash_flows"].amount) == approx([180, 60])
    with pytest.raises(InputError, match="number of claimants"):
        run(RETAINED, insured={"occurrence_basis": "claimant"})


@pytest.mark.parametrize(("expense", "ceded"), [("excluded", 300), ("included", 500), ("pro_rata", 450)])
def test_a_treaty_per_claimant(expense, ceded):
    treaty = {"year": 1980, "retention": 7, "limit": 5, "expense": expense, "per": "occurrence"}
    tables = claimants(
        [layer(0, 1e6, 1)], {"expense_severity": 5}, treaties=[treaty | {"placed": 0.5, "collectible": 0.8}]
    )
    assert tables["totals"].ceded.item() == approx(ceded / 2)
    assert tables["totals"].uncollectible.item() == approx(ceded / 10)
    assert list(tables["recoveries"].amount) == approx([ceded / 4] * 2)


def test_a_treaty_per_site_counts_past_payments():
    treaty = {"year": 1980, "retention": 100, "limit": 500, "expense": "excluded"}
    arguments = [layer(0, 1000, 1, paid_indemnity=60)], 400, 0, {"occurrences": 3}
    assert run(*arguments, treaties=[treaty | {"per": "occurrence"}])["totals"].ceded.item() == approx(160)
    assert "ceded -200 if they are per occurrence" in said(run(*arguments, treaties=[treaty]))
    assert is_quiet(run(*arguments, treaties=[treaty | {"per": "insured"}]))


@pytest.mark.parametrize("rule", ["pro_rata", "by_layer", "by_year"])
def test_both_kernels_agree_on_one_occurrence(rule):
    generator = np.random.default_rng(1)
    coverage = []
    for year in range(1980, 1984):
        limits = generator.integers(20, 150, 3).tolist()
        for place, limit in enumerate(limits):
            expense = str(generator.choice(["inside", "outside", "excluded"]))
            coverage.append(layer(sum(limits[:place]), limit, generator.random(), year=year, expense=expense))
    insured = {"occurrence_basis": "fixed", "expense_severity": 4, "expense_sigma": 0.3, "shape": 3}
    treaty = {"year": 1981, "retention": 20, "limit": 60, "expense": "pro_rata"}
    usual, counted = (
        claimants(coverage, insured, rule=rule, treaties=[treaty | {"per": per}], simulations=200)
        for per in ("insured", "occurrence")
    )
    for name in ("totals", "allocation", "cash_flows", "funding", "correlations"):
        figures = [tables[name].select_dtypes("number").astype(float).to_numpy() for tables in (usual, counted)]
        assert figures[1] == approx(figures[0], nan_ok=True, abs=1e-6)


def test_all_that_is_missing_is_said_at_once(tmp_path):
    settings = {"insureds": [{"insured": "A", "future_claims": 5}], "coverage": [{"insured": "A", "year": 1980}]}
    (tmp_path / "c.yaml").write_text(json.dumps({"asbestos": settings}))
    for command in ("run", "check"):
        error = cli(command, tmp_path / "c.yaml", code=2).err
        for name in ("as_of", "rule", "patterns", "filing_decay", "expense_severity", "occ_limit", "agg_limit"):
            assert name in error


def test_as_of_is_a_year_or_its_end():
    assert run([layer(0, 50, 1)], as_of="2025-12-31")["ground_up"].year.item() == 2026
    with pytest.raises(InputError, match="December 31"):
        run([layer(0, 50, 1)], as_of="2025-03-31")


def test_a_doubtful_calibration_is_warned_of_with_its_effect():
    assert "from 3,000,000 to 60,000,000" in case("calibration").err


@pytest.mark.parametrize(
    ("count", "estimate", "quiet"), [(3, 50, True), (3, 49, False), (3, 200, True), (3, 201, False), (2, 100, False)]
)
def test_the_thresholds_of_the_calibration(count, estimate, quiet):
    names = "ABC"[:count]
    tables = run(
        [layer(0, 100, 1, insured=name) for name in names],
        insureds=[{"insured": name, "claims_estimate": estimate} for name in names],
        projections=[{"insured": name, "year": 2026, "indemnity": 400, "expense": 0} for name in names],
        small_accounts=[{"group": "g", "low": 1, "high": 3}],
    )
    assert tables["small_accounts"].medium.item() == approx(200 / estimate)
    assert is_quiet(tables) == quiet

"""Verdicts on a real company's figures: rounded, partly missing, or known only in total."""

import pytest
from scipy.stats import lognorm, norm

from reservecli import InputError
from tests.analyses.test_materiality import BOOK, LOGNORMAL, messages, run
from tests.support import REFERENCE, cli, pick, study

FOLDER = REFERENCE / "materiality"
QUICK = {"simulations": 4000}
TWO = [{"line": "a", "carried": 110, "mean": 100, "cv": 0.1}, {"line": "b", "carried": 55, "mean": 50, "cv": 0.2}]


def prose(ran):
    return " ".join((ran.out + ran.err).split())


def test_the_printed_mean_is_prudent():
    command = ("materiality", REFERENCE / "quarter-end" / "book.csv", "--value", "paid", "--carried", 22382)
    row = cli(*command, "--json").table("materiality.reasonableness").iloc[0]
    assert (row.reserve, row.verdict) == (pytest.approx(22382.27, abs=0.005), "prudent")
    assert "equals the mean" in prose(cli(*command))


@pytest.mark.parametrize(
    ("carried", "mean", "verdict"),
    [
        (382, 382.49, "prudent"),
        (382, 382.51, "below"),
        (22.38, 22.3849, "prudent"),
        (22.38, 22.3851, "below"),
        (2, 2.009, "prudent"),
        (2, 2.011, "below"),
    ],
)
def test_rounding_is_half_a_unit_of_the_last_place_and_never_much_of_the_reserve(carried, mean, verdict):
    assert pick(run(carried=carried, mean=mean, cv=0.1)["reasonableness"], "verdict") == verdict


def test_the_high_end_and_a_midpoint_allow_for_rounding_too():
    assert pick(run(carried=1001, mean=1000.6, cv=0.1, high="mean")["reasonableness"], "verdict") == "prudent"
    assert pick(run(carried=1000, against=[900, 1100.8])["reasonableness"], "verdict") == "within"


def test_a_total_of_rounded_segments_has_all_their_rounding():
    rows = [{"line": line, "carried": 1000, "mean": 1000.4, "cv": 0.1} for line in "abc"]
    assert pick(run(carried=rows, **QUICK)["portfolio_reasonableness"], "verdict") == "prudent"


def test_a_segment_that_carries_nothing_is_below_and_counts_in_the_total():
    ran = cli("materiality", "--carried", FOLDER / "nothing_carried.csv", "--json")
    assert pick(ran.table("materiality.reasonableness"), "verdict", line="runoff") == "below"
    total = ran.table("materiality.portfolio_reasonableness").iloc[0]
    assert (total.carried, total.reserve, total.verdict) == (84_000, pytest.approx(89_000), "below")
    assert set(ran.table("materiality.standards").line) == {"auto", "liability"}


def test_the_risk_of_such_a_segment_is_in_the_standards_of_the_total(tmp_path):
    rows = [TWO[0] | {"cv": 0}, TWO[1] | {"carried": 0}, {"line": "closed", "carried": 0, "mean": 0, "cv": 0}]
    tables = run(carried=rows, against=170, surplus=50, rbc_company_action_level=20, **QUICK)
    upper = tables["portfolio_standards"].query("measure == 'upper'").iloc[0]
    wanted = 50 * lognorm(0.198042).ppf(0.94) / 1.04**0.5 - 50
    assert [upper.amount, upper.sum_of_segments] == pytest.approx([wanted, wanted], rel=0.002)
    assert tables["status"].status.tolist()[2] == "empty"
    cli("materiality", "--carried", 0, "--mean", 9, "--cv", 0.1, "--against", 5, "-o", tmp_path)


def test_an_incomplete_total_has_no_verdict_and_does_not_pass_a_gate():
    rows = f"materiality.carried={[*TWO, {'line': 'c', 'carried': 5}]}"
    gate = "gates=[{table: materiality.portfolio_reasonableness, column: reasonable, min: 1}]"
    command = ("materiality", "--set", rows, "--simulations", 4000)
    text = prose(cli(*command, code=3))
    assert "No verdict is given on the total" in text
    assert "total carried reserve of" not in text
    assert "every segment" not in text
    total = cli(*command, "--set", gate, "--json", code=4).table("materiality.portfolio_reasonableness")
    assert total[["verdict", "reasonable"]].isna().all(axis=None)


def test_one_amount_for_the_company_is_judged_as_if_shared_by_the_means():
    company = run(data=BOOK, carried=190_000, against=2e5, **QUICK)
    means = company["totals"].set_index("line").reserve
    shared = [{"line": line, "carried": 190_000 * mean / means.sum()} for line, mean in means.items()]
    by_line = run(data=BOOK, carried=shared, against=2e5, **QUICK)
    for table, column in [
        ("portfolio_reasonableness", "sufficiency"),
        ("portfolio_standards", "amount"),
        ("portfolio_standards", "sum_of_segments"),
        ("portfolio_comparisons", "difference"),
        ("allocation", "margin"),
    ]:
        assert company[table][column].tolist() == pytest.approx(by_line[table][column].tolist())
    assert pick(company["portfolio_reasonableness"], "margin") == pytest.approx(190_000 - means.sum())
    assert "reasonableness" not in company


def test_the_company_s_amount_is_not_set_against_some_of_its_lines():
    sample = [{"line": "a", "value": 1}, {"line": "a", "value": 3}, {"line": "b", "value": 5}]
    tables = run(sample=sample, carried=7, **QUICK)
    assert tables["status"].status.tolist()[1] == "failed"
    assert not {"portfolio_reasonableness", "portfolio_standards"} & set(tables)


def test_a_segment_cannot_have_its_own_amount_beside_the_company_s():
    override = {"where": {"line": "commercial_auto"}, "materiality": {"carried": 5}}
    with pytest.raises(InputError, match="one amount for the company"):
        study({"data": BOOK, "materiality": {"carried": 100}, "segments": [override]})


def test_an_unusual_pattern_of_errors_does_not_mark_a_segment():
    tables = run(data=BOOK, carried="sample_data/carried.csv", **QUICK)
    assert not tables["diagnostics"].query("check.str.startswith('total')").passed.all()
    assert "usual pattern" not in messages(tables)


def test_a_cv_goes_by_either_name_and_a_plain_column_displaces_no_distribution():
    for flag in ("--cv", "--cv-total"):
        ran = cli("materiality", "--carried", 100, "--mean", 100, flag, 0.3, "--json")
        assert ran.table("materiality.adverse_deviation").amount.item() == pytest.approx(51.2, abs=0.05)
    sample = [{"value": 90}, {"value": 110}]
    own = pick(run(sample=sample, carried=100)["totals"], "cv")
    assert pick(run(sample=sample, carried=[{"carried": 100, "cv": 0.3}])["totals"], "cv") == own
    assert pick(run(sample=sample, carried=[{"carried": 100, "cv_total": 0.3}])["totals"], "cv") == pytest.approx(0.3)


def test_slips_in_the_side_tables_are_named():
    estimates = [{"line": "A", "name": "auditor", "reserve": 95}]
    peer = {"company": "x", "carried": 100, "cv": 12, "surplus": 50, "rbc_company_action_level": 20}
    given = {"carried": TWO, "estimates": estimates, "peers": [peer], **QUICK}
    text = prose(cli("materiality", *(f"--set=materiality.{key}={value}" for key, value in given.items())))
    assert "Did you mean 'a'?" in text
    assert "12 is read as 1,200%" in text


def test_the_adverse_deviation_worked_by_hand():
    sigma = 0.198042

    def beyond(amount):
        return lognorm(sigma, scale=1000 / 1.04**0.5).sf(amount)

    tables = run(**LOGNORMAL | {"carried": 1100, "surplus": 400})
    amount = 1100 * (lognorm(sigma).ppf(0.94) / 1.04**0.5 - 1)
    columns = ["amount", "share_of_carried", "share_of_surplus", "probability", "insolvency_probability"]
    wanted = [amount, amount / 1100, amount / 400, beyond(1100 + amount), beyond(1500)]
    assert tables["adverse_deviation"][columns].iloc[0].tolist() == pytest.approx(wanted, rel=1e-4)
    row = tables["reasonableness"].iloc[0]
    assert [row.margin, row.sufficiency, beyond(row.high), beyond(row.reserve_95), row.ce] == pytest.approx(
        [100, 1 - beyond(1100), 0.1, 0.05, 100 * (1 - beyond(1100)) / norm.cdf(sigma / 2)], rel=1e-4
    )
    totals = tables["totals"].iloc[0]
    assert [totals.process_se, totals.parameter_cv] == pytest.approx([30_000**0.5, 0.1])

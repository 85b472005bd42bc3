"""Faults found over a year of closes, each with its right value."""

import shlex

import pytest
from pytest import approx

from tests.closing import PAYMENTS, said, total
from tests.support import cli, pick

QUARTERLY = "--set data.development_grain=quarter"


def command(line, code=0):
    formats = ["--format", "csv"] if " -o " in line else []
    return cli(*shlex.split(line), "--json", *formats, code=code)


def test_premium_after_the_valuation_is_left_out():
    ran = command("ultimates -c march.yaml --set data.exposure_table.where=null --select paid_bornhuetter_ferguson")
    assert total(ran, "ultimates") == approx(1970)
    assert not said(ran)


def test_premium_that_falls_short_of_the_valuation_is_named():
    ran = command("ultimates -c march.yaml --as-of 2025-06-30")
    assert "exposure for only part of 2025" in said(ran)


def test_a_book_that_runs_to_plan_shows_no_experience_and_no_change_of_assumptions():
    command("run december.yaml -o dec")
    command("run march.yaml -o mar")
    ran = command("compare dec mar")
    assert ran.table("ultimates.totals").loc[0, ["expected", "actual"]].tolist() == approx([800, 800])
    change = ran.table("ultimates.ultimate_change")
    assert change.loc[0, ["experience", "assumptions", "prior_development"]].tolist() == [0, 0, 0]
    assert not said(ran)


def test_a_restatement_shows_though_the_two_triangles_have_other_ages():
    command("run december.yaml -o dec")
    with open("claims.csv", "a") as stream:  # noqa: PTH123
        stream.write("2024-02-14,2024-12-31,40,40\n")
    command("run march.yaml -o mar")
    assert total(command("compare dec mar"), "ultimates", "restatement") == approx(40)


@pytest.mark.parametrize(("config", "grain"), [("march", "year"), ("december", "quarter"), ("march", "quarter")])
def test_the_year_end_pattern_stays_exact_at_another_date_or_origin_length(config, grain):
    command("run december.yaml -o dec")
    ran = command(f"ultimates -c {config}.yaml --set data.origin_grain={grain} --patterns dec/ultimates/patterns.csv")
    assert ran.table("ultimates.methods").reserve.tolist() == approx([1970] * 9)
    assert not said(ran)


@pytest.mark.parametrize("grain", ["", QUARTERLY])
def test_a_span_holds_at_either_grain(grain):
    ran = command(f"ultimates -c december.yaml --set development.selected.12-24=1.75 {grain}")
    assert total(ran, "ultimates") == approx(1990.89, abs=0.005)
    assert not said(ran)


def test_a_factor_far_outside_the_ratios_at_its_age_is_named():
    ran = command(f"ultimates -c december.yaml --set development.selected.12=1.75 {QUARTERLY}")
    assert "1.75 is applied from age 12 to 15, where the link ratios run from 1.318 to 1.318" in said(ran)


def test_a_centred_bootstrap_has_the_spread_of_the_earned_part():
    ran = command("bootstrap -c liability.yaml")
    origins = ran.table("bootstrap.by_origin")
    assert pick(origins, "reserve", origin=2025) == approx(6547, abs=1)
    assert 1000 < pick(origins, "total_se", origin=2025) < 4000
    assert pick(ran.table("bootstrap.quantiles"), "reserve", level=0.1) > 50_000
    assert "shifted" not in said(ran)


def test_risk_from_covers_the_same_losses_as_from():
    ran = command("discount -c liability.yaml")
    assert total(ran, "discount", "risk_margin") == approx(3060, abs=5)
    assert total(ran, "discount", "risk_adjustment") < 1.2 * 4621
    assert "yet to occur" not in said(ran, analysis="discount")


@pytest.mark.parametrize(
    "setting", ["selected_ratio.simplified=0.1", "last_n=1", "calendar=ulae_quarters.csv", "method=mango_allen"]
)
def test_ulae_goes_by_twelve_months_of_accidents(setting):
    ran = command(f"ulae -c march.yaml --set ulae.{setting}")
    assert ran.table("ulae.methods").reserve.tolist() == approx([123.5] * 5)
    assert set(ran.table("ulae.by_year").basis.round(6)) == {4000}
    assert not said(ran)


def test_a_date_guessed_from_a_part_month_is_printed_even_when_quiet():
    ran = cli("ultimates", "january.csv", "--quiet")
    assert ran.err.count("taken as 2025-01-31") == 1
    assert "last_quarter_end" in ran.err
    assert total(command("ultimates january.csv --as-of 2024-12-31"), "ultimates") == approx(400)


@pytest.mark.parametrize("grain", ["", QUARTERLY])
def test_the_earned_part_is_paid_on_its_own_pattern(grain):
    ran = command(f"discount -c march.yaml {grain}")
    assert ran.table("discount.cash_flows").amount[:7].tolist() == approx(PAYMENTS)
    assert total(ran, "discount", "discount") == approx(41.41, abs=0.005)


def test_prior_development_means_earlier_accident_years():
    command(f"ultimates -c march.yaml {QUARTERLY} -o q1")
    later = "--set data.path=claims*.csv --as-of 2025-06-30 --set data.exposure_table.where.accident_quarter.max=2025Q2"
    command(f"ultimates -c march.yaml {QUARTERLY} {later} -o q2")
    change = command("compare q1 q2").table("ultimates.ultimate_change")
    assert change.prior_development[0] == 0
    assert change.current_development[0] == approx(286, abs=0.5)


def test_the_warning_of_losses_yet_to_occur_follows_the_reserve():
    status = command("discount -c march.yaml --set mack={} --set discount.from=mack").table("discount.status")
    assert status.status[0] == "warning"
    assert "From mack: Origin 2025 has not ended" in status.message[0]


def test_years_with_premium_and_no_claims_are_zero_in_both_triangles():
    ran = command(
        "ultimates sparse.csv --value paid --incurred incurred --as-of 2024-12-31 --exposure premium "
        "--set data.exposure_table=sparse_premium.csv --loss-ratio 0.8 --select incurred_bornhuetter_ferguson"
    )
    assert ran.table("ultimates.by_origin").reserve.tolist() == approx([0, 0, 0, 600, 500])


def test_rounding_draws_no_warning():
    assert not said(command("run december.yaml"))


def test_ulae_at_mid_year():
    methods = command("run ulae-midyear.yaml").table("ulae.methods")
    assert methods.ratio.tolist() == approx([0.1] * len(methods))
    assert pick(methods, "reserve", method="simplified") == approx(390)
    assert pick(methods, "reserve", method="mango_allen") == approx(500)
    ran = command("run ulae-midyear.yaml --set ulae.pure_ibnr=null --set ulae.pure_ibnr_share_of_latest=0.15")
    assert ran.table("ulae.balances").pure_ibnr[0] == approx(1500)


def test_a_reported_chain_ladder_gains_its_case_reserves_before_it_is_compared():
    ran = command("run materiality-reported.yaml")
    comparison = ran.table("compared.comparisons").iloc[0]
    assert (comparison.reserve, comparison.material) == (approx(25_053, abs=1), False)
    assert total(ran, "centred") == approx(25_053, abs=1)
    assert ran.table("centred.reasonableness").verdict[0] == "below"


@pytest.mark.parametrize("flag", ["", "--set data.earned_only=true"])
def test_fit_ldf_takes_earned_premium_once(flag):
    indications = command(f"run fit-ldf-earned.yaml {flag}").table("ultimates.indications")
    assert pick(indications, "ultimate", origin=2025, method="fit-ldf") == approx(5214, rel=2e-3)


def test_dfa_opens_with_the_undiscounted_reserve():
    discounted = command("run dfa-discounted.yaml").json["analyses"]["dfa"]
    assert discounted == command("run dfa-discounted.yaml --set dfa.from=mack").json["analyses"]["dfa"]


@pytest.mark.parametrize(("value", "warned"), [("reported", True), ("paid", False)])
def test_fit_ldf_warns_of_discounting_reported_losses(value, warned):
    ran = command(f"fit-ldf book.csv --value {value} --truncate-age 120 --discount-rate 0.04")
    assert ("its timing is that of reporting" in said(ran)) == warned

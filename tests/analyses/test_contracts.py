import numpy as np
import pandas as pd
import pytest
from pytest import approx

from reservecli import InputError
from reservecli.study.config.document import read_document
from tests.support import ROOT, cli, pick, study

EXAMPLE = ("contracts", "-c", "configs/contracts.yaml")
CONTRACT = {
    "contract": "A",
    "inception": "1996-01-01",
    "expiry": "1996-12-31",
    "basis": "losses_occurring",
    "type": "excess",
    "premium": 1000,
    "loss_ratio": 0.6,
    "incurred_pattern": "reported",
    "paid_pattern": "paid",
}
ROW = {"contract": "A", "origin": 1996, "valuation": "1996-12-31", "earned_premium": 1000, "paid": 50, "incurred": 300}
PATTERNS = [
    {"pattern": name, "age": 12 * year, "developed": lag}
    for name, lags in (("reported", (0.4, 0.8, 1)), ("paid", (0.1, 0.5, 1)))
    for year, lag in enumerate(lags, 1)
]
COIN = [{"distribution": "coin", "loss": loss} for loss in (300, 900)]


def book(contract=None, row=None, terms=None, **settings):
    return {
        "contracts": [CONTRACT | (contract or {})],
        "experience": [ROW | (row or {})],
        "patterns": PATTERNS,
        "distributions": COIN,
        **({"features": [{"contract": "A", **terms}]} if terms else {}),
        **settings,
    }


def run(config):
    return study({"contracts": config})["contracts"]


def total(config, column="ultimate"):
    return run(config)["totals"][column].item()


def several(size, contract=None, **settings):
    names = [f"T{number}" for number in range(size)]
    contracts = [CONTRACT | (contract or {}) | {"contract": name, "unit": name[-1]} for name in names]
    return book(contracts=contracts, experience=[ROW | {"contract": name} for name in names], **settings)


def test_example_end_to_end(tmp_path):
    groupings = ("--group-by", "client", "--group-by", "line+type")
    ran = cli(*EXAMPLE, *groupings, "--json", "-o", tmp_path, "--jobs", 1)
    assert not [message for message in ran.json["messages"] if message["level"] == "warning"]
    contracts = ran.table("contracts.by_contract")
    assert pick(contracts, "ultimate", contract="corridor_1996") == approx(670_000)
    assert pick(contracts, "booked_premium", contract="retro_1996") == approx(483_750)
    for whole, groups, parts, columns in (
        ("totals", "by_group", "by_contract", ["ibnr", "reserve", "commission_accrual"]),
        ("portfolio_profitability", "group_profitability", "profitability", ["npv", "capital"]),
        ("portfolio_actual_vs_expected", "group_actual_vs_expected", "actual_vs_expected", ["period_difference"]),
    ):
        sums = ran.table(f"contracts.{groups}").groupby("grouping")[columns].sum().to_numpy().tolist()
        sums += [ran.table(f"contracts.{parts}")[columns].sum().tolist()]
        assert sums == [approx(ran.table(f"contracts.{whole}")[columns].sum().tolist())] * 3
    groups = ran.table("contracts.group_profitability")
    assert groups.roe.tolist() == approx((groups.npv / groups.capital).tolist())
    assert "Capital committed" in (tmp_path / "report.html").read_text(encoding="utf-8")

    for name in ("contracts", "experience"):
        rows = pd.read_csv(ROOT / "sample_data" / "contracts" / f"{name}.csv", dtype=str)
        rows[::-1].to_csv(tmp_path / f"reversed_{name}.csv", index=False)
    turned = (tmp_path / "reversed_contracts.csv", "--experience", tmp_path / "reversed_experience.csv")
    assert cli(*EXAMPLE, *turned, *groupings, "--json", "--jobs", 2).json["analyses"] == ran.json["analyses"]


def test_a_contract_does_not_depend_on_the_others(monkeypatch):
    monkeypatch.chdir(ROOT / "configs")
    config = read_document("contracts.yaml").data["contracts"] | {"portfolio_check": None}
    together = run(config)["by_contract"].set_index("contract")
    for name in ("layer_1996", "winter_1996", "homes_1997"):
        alone = {key: {"path": config[key], "where": {"contract": name}} for key in ("contracts", "experience")}
        if name != "layer_1996":
            alone["features"] = {"path": config["features"], "where": {"contract": name}}
        found = run(config | {"features": None, "capital": None} | alone)["by_contract"].set_index("contract")
        assert found.loc[name].tolist() == approx(together.loc[name].tolist())


@pytest.mark.parametrize(("year", "lag"), [(1996, 0.4), (1997, 0.8), (1998, 1), (2010, 1)])
def test_a_january_contract_has_the_base_lag_at_each_year_end(year, lag):
    assert total(book(row={"valuation": year}), "ibnr") == approx(600 * (1 - lag))


@pytest.mark.parametrize(
    ("config", "ultimate"),
    [
        (book(method="paid_chain_ladder"), 500),
        (book({"method": "Incurred chain ladder"}, method="paid_chain_ladder"), 750),
        (book({"selected_loss_ratio": 0.9}), 900),
        (book(green_months=13), 600),
        (book(green_months=12), 660),
        (book(lag_threshold=0.5), 600),
        (book(method="collared_chain_ladder", band=0.1), 726),
        # Losses are three months behind the premium, and ramp 3 has 63% of the first year's lag by nine months.
        (book({"type": "quota_share"}), 300 + 600 * (1 - 0.63 * 0.4)),
        (book({"type": "quota_share"}, ramp=1), 300 + 600 * (1 - 0.56 * 0.4)),
        (book({"type": "quota_share"}, {"loss_date": "1996-12-31"}), 660),
        (
            book({"type": "quota_share"}, {"earned_premium": ""}, accrue_premium=False),
            300 + 450 * (1 - 0.63 * 0.4 / 0.75),
        ),
        (book(row={"loss_date": "1995-12-31"}, method="incurred_chain_ladder"), 900),
        (book(experience=[ROW, ROW | {"valuation": 1997, "incurred": 999}], as_of=1996), 660),
    ],
)
def test_ultimate(config, ultimate):
    assert total(config) == approx(ultimate)


def test_a_cell_shares_its_premium_weighted_loss_ratio():
    config = several(2, {"cell": "small"}, method="expected_loss_ratio")
    config["contracts"][1] |= {"premium": 3000, "loss_ratio": 0.8}
    config["experience"][1] |= {"earned_premium": 3000}
    assert run(config)["by_contract"].ultimate.tolist() == approx([750, 2250])


def test_premium_and_losses_need_not_be_split_by_year():
    whole = ROW | {"origin": "", "valuation": 1997, "earned_premium": 1200}
    years = [whole | {"origin": year, "earned_premium": "", "paid": 25, "incurred": 150} for year in (1996, 1997)]
    split, lumped = (
        run(book({"basis": "risks_attaching"}, experience=rows))
        for rows in ([whole | {"paid": "", "incurred": ""}, *years], [whole])
    )
    assert split["by_origin"].earned_premium.tolist() == approx([600, 600])
    assert lumped["totals"].reserve.item() == approx(split["totals"].reserve.item())


def test_a_partly_earned_contract_books_its_share_of_the_whole_terms_features():
    half = {"valuation": "1996-06-30", "earned_premium": 500, "incurred": 100}
    terms = {"commission_share": 0.5, "commission_below": 0.7, "settled_profit_commission": 10}
    feature = run(book({"distribution": "coin"}, half, terms, method="expected_loss_ratio"))["features"].iloc[0]
    collapse = 1 - 0.34 * 0.4
    worth = 0.5 * 0.5 * (700 - (600 - 300 * collapse))
    assert [feature.collapse, feature.expected, feature.accrual] == approx([collapse, worth, worth / 2 - 10])


def test_a_partly_earned_contract_stays_between_zero_and_its_cap():
    half = {"valuation": "1996-06-30", "earned_premium": 500, "paid": 0}
    assert total(book(row=half | {"incurred": 5000}, terms={"cap": 1000})) == approx(1000)
    corridor = {"corridor_from": 0.1, "corridor_to": 0.3, "cap": 50}
    assert total(book(row=half | {"incurred": 0}, terms=corridor, method="incurred_chain_ladder")) == 0


def test_ibnr_is_measured_from_the_reported_loss_after_the_corridor():
    terms = {"corridor_from": 0.2, "corridor_to": 0.4, "corridor_share": 0.5, "sliding_scale": "slide"}
    scale = [{"sliding_scale": "slide", "loss_ratio": x, "commission": y} for x, y in ((0.6, 0.2), (0.5, 0.3))]
    totals = run(book(terms=terms, sliding_scales=scale))["totals"].iloc[0]
    assert [totals.incurred, totals.ultimate, totals.ibnr, totals.commission_accrual] == approx([250, 560, 310, 240])


def test_a_claim_model_values_a_cap_as_aggregate_does():
    claims = {"claims": 3, "severity_mean": 250, "severity_cv": 1.5, "limit": 1000}
    layer = study({"aggregate": claims | {"aggregate_limit": 900}})["aggregate"]["totals"].iloc[0]
    contract, terms = {"distribution": "built", "loss_ratio": layer.gross_mean / 1000}, {"cap": 900, "collapse": 1}
    config = book(
        contract, terms=terms, claim_models=[{"distribution": "built", **claims}], method="expected_loss_ratio"
    )
    assert total(config) == approx(layer["mean"], rel=1e-4)


def test_actual_against_expected_and_ranges():
    contract = {"priced_loss_ratio": 0.5, "prior_loss_ratio": 0.55, "distribution": "coin", "slow_pattern": "paid"}
    tables = run(book(contract, experience=[ROW, ROW | {"valuation": 1997, "paid": 200, "incurred": 600}]))
    found = tables["actual_vs_expected"].set_index("basis")[
        ["actual", "expected", "priced_expected", "period_actual", "period_expected"]
    ]
    assert found.loc["incurred"].tolist() == approx([600, 480, 400, 300, 220])
    assert found.loc["paid"].tolist() == approx([200, 300, 250, 150, 220])
    ranges = tables["ranges"].iloc[0].drop("contract").to_dict()
    assert ranges == approx(
        {
            "ultimate": 720,
            "method_low": 400,
            "method_high": 750,
            "loss_ratio_low": 660,
            "loss_ratio_high": 780,
            "slow_pattern": 900,
        }
    )


def test_risks_attaching_losses_are_paid_six_months_later():
    priced = {"expense_ratio": 0.1, "discount_rate": 0.21}
    plain, late = (
        run(book(priced | {"basis": basis}))["profitability"].iloc[0]
        for basis in ("losses_occurring", "risks_attaching")
    )
    assert late.years_to_payment - plain.years_to_payment == approx(0.5)
    assert (900 - plain.priced_npv) / (900 - late.priced_npv) == approx(1.1)


@pytest.mark.parametrize("group_size", [1, 4, 20])
def test_the_portfolio_check_links_contracts_in_groups(group_size):
    config = several(20, {"distribution": "coin", "expense_ratio": 0.3}, discount_rate=0)
    config["capital"] = [{"contract": row["contract"], "year": 0, "amount": 100} for row in config["contracts"]]
    tables = run(config | {"portfolio_check": {"group_size": group_size, "simulations": 4000}})
    found = tables["portfolio_check"].iloc[0]
    assert found.total_se == approx(660 * 0.6 * 0.5 * np.sqrt(20 * group_size), rel=0.05)
    if group_size == 20:
        assert [found.priced_npv, found.npv, found.share_of_capital] == approx([20 * (700 - 900), 20 * (700 - 858), 2])
        assert "more than all its capital" in tables["status"].message.item()


def test_the_simulation_feeds_materiality_and_capital():
    config = several(3, {"distribution": "coin"}, group_by="unit", portfolio_check={"group_size": 1})
    found = study(
        {"contracts": config, "materiality": {"from": "contracts", "carried": 1830}, "capital": {"from": "contracts"}}
    )
    assert found["materiality"]["totals"].total_se.item() == approx(198 * np.sqrt(3), rel=0.03)
    assert found["capital"]["status"].status.item() != "failed"


def renewal(**changes):
    config = several(6, {"line": "auto"})
    config["contracts"][1] |= {"renews": "T0", **changes}
    return config


CHECKED = {
    "no_experience": book({"basis": "risks_attaching"}, {"valuation": 1997}),
    "stale_experience": book(as_of=1997),
    "no_prior_experience": several(2)
    | {"experience": [ROW | {"contract": "T0"}, ROW | {"contract": "T1", "valuation": 1997}]},
    "premium_off_plan": book({"premium": 2000}),
    "negative_ibnr": book(row={"incurred": 700}, method="expected_loss_ratio"),
    "paid_above_incurred": book(row={"paid": 301}),
    "paid_lag_above_incurred": book({"incurred_pattern": "paid", "paid_pattern": "reported"}),
    "no_chain_ladder": book(row={"loss_date": 1995}, method="paid_chain_ladder"),
    "no_distribution": book(terms={"cap": 5000}),
    "scenario_below_paid": book({"distribution": "coin"}, {"paid": 400, "incurred": 400}, {"cap": 5000, "collapse": 1}),
    "lag_fell": book({"inception": "1996-10-01"}, experience=[ROW, ROW | {"valuation": "1997-01-05"}]),
    "selected_loss_ratio": book({"selected_loss_ratio": 0.7}),
    "falling_pattern": book(patterns=[*PATTERNS, {"pattern": "paid", "age": 30, "developed": 0.45}]),
    "expiry_on_anniversary": book({"expiry": "1997-01-01"}),
    "distribution_mean": book({"distribution": "coin", "loss_ratio": 0.7}),
    "loss_ratio_fell_with_rates": renewal(loss_ratio=0.55, rate_change=-0.05),
    **dict.fromkeys(["loss_ratio_unlike_renewal", "loss_ratio_unlike_peers"], renewal(loss_ratio=0.8)),
    **dict.fromkeys(["pattern_unlike_renewal", "pattern_unlike_peers"], renewal(incurred_pattern="paid")),
}


@pytest.mark.parametrize("check", CHECKED)
def test_check(check):
    assert check in run(CHECKED[check])["checks"].check.tolist()


@pytest.mark.parametrize(
    "config", [renewal(), book({"inception": "1996-02-25", "expiry": "1997-02-24"}, {"earned_premium": ""})]
)
def test_a_sound_book_has_no_warning(config):
    assert run(config)["status"].status.item() == "ok"


def test_a_misspelt_column_is_warned_of():
    ran = cli(
        *EXAMPLE, "--set", "contracts.experience=[{contract: retro_1996, paid: 0, incurred: 0, earned_premum: 1}]"
    )
    assert "Did you mean 'earned_premium'" in ran.err


@pytest.mark.parametrize(
    ("config", "message"),
    [
        (book(patterns=None), "Give three tables"),
        (book(contracts=[CONTRACT] * 2), "row 2, column 'contract': contract A comes twice"),
        (book(experience=[ROW] * 2), "has a row already"),
        (book({"paid_pattern": "payd"}), "Did you mean 'paid'"),
        (book({"distribution": "die"}), "not in distributions"),
        (book({"basis": "claims_made"}), "column 'basis'"),
        (book({"expiry": "1995-12-31"}), "before the inception"),
        (book({"loss_ratio": -0.1}), "0 or more"),
        (book({"loss_ratio": 65}), "20 or less"),
        (book({"cap": 5}), "Move it to the table of features"),
        (book(group_by="client"), "no column 'client'"),
        (book(row={"contract": "B"}), "not in contracts"),
        (book(row={"origin": 1999}), "no exposure in this year"),
        (book(row={"loss_date": "1997-01-31"}), "after the valuation"),
        (book(row={"premium_date": "1997-01-31"}), "after the valuation"),
        (book(row={"origin": "", "paid": "", "incurred": ""}), "it is blank"),
        (book(experience=[ROW, ROW | {"origin": ""}]), "would count twice"),
        (book(as_of=1995), "no row as early as 1995-12-31"),
        (book(prior_as_of=1995), "prior_as_of must be"),
        (book(row={"valuation": 1999}, patterns=PATTERNS[:-1]), "stops short of 100% at 24 months"),
        (book(patterns=[row | {"age": row["age"] // 12} for row in PATTERNS]), "Give ages in months"),
        (book(patterns=[row | {"developed": -0.1} for row in PATTERNS]), "0 or more"),
        (book(distributions=[row | {"probability": 0.4} for row in COIN]), "adds up to 0.8"),
        (book(distributions=[row | {"loss": 0} for row in COIN]), "mean loss is zero"),
        (book(seasonality=[{"seasonality": "s", "month": 1, "weight": 1}]), "each of the 12 months"),
        (book(terms={"collapse": 1.5}), "1 or less"),
        (book(terms={"corridor_from": 0.7, "corridor_to": 0.7}), "above corridor_from"),
        (book(terms={"corridor_from": 0.7}), "needs corridor_to"),
        (book(terms={"retro_factor": 1, "retro_min": 9, "retro_max": 8}), "retro_min or more"),
        (book(terms={"cap_ration": 2}), "Did you mean 'cap_ratio'"),
        (book(row={"earned_premium": 0}, terms={"cap": 9}), "losses but no earned premium"),
        (book(capital=[{"contract": "A", "year": 1996, "amount": 1}]), "count the years from 0"),
    ],
)
def test_bad_input(config, message):
    with pytest.raises(InputError, match=message):
        run(config)

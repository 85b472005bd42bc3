import json
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from reservecli import InputError
from reservecli.core.guaranty.pools import Coverage, fit_curve, link_averages
from reservecli.core.guaranty.portfolio import indications, smoothed
from tests.analyses.slips import assert_columns, rows, run_section, warnings_of
from tests.support import REFERENCE, ROOT, cli, every_expected_row, expected, pick, read_rows, study

METHODS = {"sb": "bornhuetter_ferguson", "ldf": "chain_ladder", "elr": "expected_loss_ratio", "cape_cod": "cape_cod"}
TENTHS = [{"year": year, "developed": year / 10} for year in range(1, 11)]
ROW = {"origin": 2001, "valuation_year": 2002, "earned_premium": 100, "incurred": 5}
BOOK = {"book": [ROW], "loss_ratio": 0.25, "pattern": TENTHS}
COVER = {"pool": "a", "outstanding_par": 1, "pool_factor": 0.5, "breakeven": 0.18, "latest": 0.04, "ultimate": 0.07}


def run(**settings):
    return study({"guaranty": settings})["guaranty"]


def source(file, columns, **more):
    return {"path": str(REFERENCE / "guaranty" / file), "columns": columns, **more}


def pools(**losses):
    return [
        {"pool": name, "initial_par": 100, "age": 3 * (step + 1), "losses": float(value)}
        for name, values in losses.items()
        for step, value in enumerate(values)
        if value is not None
    ]


@cache
def example():
    return study(ROOT / "configs" / "guaranty.yaml")["guaranty"]


@cache
def scenario(name):
    return run(**BOOK | {"book": source("scenarios.csv", {"valuation_year": "evaluation"}, where={"scenario": name})})


@every_expected_row("guaranty", lambda row: row["case"] == "table6")
def test_table_6(row):
    column = "reserve" if row["quantity"].startswith("ibnr") else "loss_ratio"
    method = METHODS[row["quantity"].removeprefix("ibnr_").removeprefix("ultimate_ratio_")]
    table, where = ("methods", {}) if row["key"] == "total" else ("indications", {"origin": row["key"]})
    assert pick(example()[table], column, method=method, **where) == expected(row)


@every_expected_row("guaranty", lambda row: "@" in row["key"])
def test_the_scenarios(row):
    origin, year = row["key"].split("@")
    table, where = ("history", {}) if origin == "total" else ("indications", {"origin": origin})
    column = "reserve" if row["quantity"] == "ibnr" else "loss_ratio"
    found = pick(scenario(row["case"])[table], column, method=METHODS["sb"], valuation_year=year, **where)
    assert found == expected(row)


@every_expected_row("guaranty", lambda row: row["case"] == "industry")
def test_the_industry(row):
    if row["quantity"] == "reserve_bps":
        insurers = pd.DataFrame(read_rows("guaranty", "insurers.csv"))
        reserve, par = (int(insurers[f"{c}_millions"].astype(int).sum()) for c in ("unallocated_reserve", "net_par"))
        tables = run(book=[ROW | {"earned_premium": reserve, "developed": 0, "net_par": par}], loss_ratio=1)
        found = tables["totals"].reserve_basis_points.item()
    else:
        columns = {"earned_premium": f"{row['key']}_premium", "incurred": f"{row['key']}_loss"}
        guide = run(industry=source("industry.csv", columns), levels=0.9)["industry"]
        found = guide["mean_loss_ratio" if row["quantity"] == "loss_ratio" else "loss_ratio"].item()
    assert found == expected(row)


@every_expected_row("guaranty", lambda row: row["case"] in ("defaults", "losses"))
def test_the_pools(row):
    measure, quantity, key = row["case"], row["quantity"], row["key"]
    if quantity.startswith("fitted"):
        # The paper fits to averages from unrounded data, so build a pool that has the printed ones.
        printed = [float(one[f"{measure}_par_weighted"]) for one in read_rows("guaranty", "pool_factors.csv")[:-1]]
        factors = run(pools=pools(a=np.cumprod([0.001, *printed])), losses={"last_age": 60})["factors"]
        found = pick(factors, "fitted", age=key)
        assert factors.factor.iloc[-1] == factors.fitted.iloc[-1]
    elif quantity.startswith("ultimate"):
        column = "chain_ladder" if quantity == "ultimate_ldf" else "ultimate"
        found = 100 * pick(example()["by_pool"], column, measure=measure, pool=key)
    else:
        column = {"link_par": "par_weighted", "cdf": "cumulative_factor"}.get(quantity, quantity.removeprefix("link_"))
        found = pick(example()["factors"], column, measure=measure, age=key)
    assert found == expected(row)


@every_expected_row("guaranty", lambda row: row["case"] == "coverage")
def test_the_multiples(row):
    if row["key"][0].isdigit():
        assert pick(example()["coverage"], "multiple", pool=row["key"]) == expected(row)
    else:
        assert example()["coverage_totals"][f"{row['key']}_multiple"].item() == expected(row)


def columns_of(*strategies):
    return st.lists(st.tuples(*strategies), min_size=1, max_size=6).map(lambda lines: np.array(lines).T)


books = columns_of(st.floats(0, 100), st.floats(1, 1000), st.floats(0.01, 1))


@given(books, st.floats(0.01, 1))
def test_the_methods_are_related(book, prior):
    incurred, premium, developed = book
    found = indications(incurred, premium, developed, prior)
    bf, chain_ladder, by_ratio, cape_cod = (one.ultimate for one in found.values())
    assert bf - incurred == approx(prior * premium * (1 - developed), abs=1e-9)
    assert bf == approx(developed * chain_ladder + (1 - developed) * by_ratio)
    assert cape_cod.sum() / premium.sum() == approx(found["cape_cod"].loss_ratio)


@given(books, st.floats(0.01, 1), st.floats(0, 5))
def test_losses_in_step_with_the_expected(book, prior, times):
    _, premium, developed = book
    for one in indications(prior * premium * developed, premium, developed, prior).values():
        assert one.ultimate == approx(prior * premium)
    bf = indications(times * prior * premium * developed, premium, developed, prior)[METHODS["sb"]].ultimate
    assert bf / premium == approx(prior * (1 + (times - 1) * developed))


@given(columns_of(*[st.floats(0.001, 0.2)] * 3))
def test_equal_par_gives_the_simple_average(values):
    averages = link_averages(values.T, np.full(values.shape[1], 7.0))[1]
    assert averages["par_weighted"] == approx((values[1:] / values[:-1]).mean(axis=1))
    assert averages["simple"] == approx(averages["par_weighted"])


@given(st.floats(0.5, 20), st.floats(-2, -0.2))
def test_points_on_a_curve_are_fitted_exactly(scale, power):
    ages = np.array([3, 6, 9, 12, 18, 24, 30])
    curve = fit_curve(ages, np.exp(scale * ages[:-1] ** power * np.diff(ages) / 6), 3)
    assert [curve.scale, curve.power] == approx([scale, power])
    assert np.log(curve.tail(30, 39)) == approx(scale * (30**power + 36**power / 2))
    pattern = np.append(1 / (1 + scale * np.arange(1.0, 9) ** power), 1)
    assert smoothed(pattern) == approx(pattern)


@given(columns_of(st.floats(0.001, 0.5), st.floats(0.01, 0.5), st.floats(1, 1000)))
def test_the_multiples_of_all_pools_lie_between_those_of_each(columns):
    cover, worse = Coverage(*columns), Coverage(columns[0] + 0.01, *columns[1:])
    for multiple in (cover.par_weighted, cover.pooled):
        assert cover.multiple.min() - 1e-9 <= multiple <= cover.multiple.max() + 1e-9
    assert (worse.multiple < cover.multiple).all()


def test_origins_add_up_and_the_selection_lies_between_the_methods():
    tables = example()
    assert tables["by_origin"].reserve.sum() == approx(tables["totals"].reserve.item())
    methods, ultimate = tables["by_pool"][["chain_ladder", "bornhuetter_ferguson"]], tables["by_pool"].ultimate
    assert ultimate.between(methods.min(axis=1), methods.max(axis=1)).all()


def test_an_earlier_valuation_and_another_method():
    book = source("scenarios.csv", {"valuation_year": "evaluation"}, where={"scenario": "sparse"})
    found = run(**BOOK | {"book": book}, valuation_year=2007, method="cape_cod")
    then = pick(scenario("sparse")["history"], "reserve", valuation_year=2007, method="cape_cod")
    assert found["totals"].reserve.item() == approx(then)


def test_losses_emerge_as_each_origins_own_mix_of_par_is_repaid():
    repaid = [("municipal", 2, 10), ("municipal", 4, 30), ("structured", 1, 5), ("structured", 3, 5)]
    written = [(2001, "municipal", 1), (2001, "structured", 3), (2002, "structured", 1)]
    settings = {
        "book": [ROW | {"origin": 2002}, ROW],
        "loss_ratio": 0.25,
        "amortisation": [dict(zip(["sector", "year", "par_repaid"], row, strict=True)) for row in repaid],
    }
    found = run(**settings, sector_par=[dict(zip(["origin", "sector", "par"], row, strict=True)) for row in written])
    assert found["by_origin"].developed.tolist() == approx([(0.25 + 3 * 0.5) / 4, 0.5])
    assert found["by_origin"].remaining_life.tolist() == approx([(1.5 * 1 + 0.75 * 2) / 2.25, 2])
    assert found["sectors"].average_life.tolist() == approx([3.5, 2])
    assert run(**settings)["by_origin"].developed.tolist() == approx([0.3, 0.1])
    line = np.polyfit(np.log([1, 2, 3]), np.log(1 / np.array([0.1, 0.3, 0.4]) - 1), 1)
    smooth = run(**settings, smooth_pattern=True)["by_origin"].developed
    assert smooth.tolist() == approx(1 / (1 + np.exp(np.polyval(line, np.log([2, 1])))))


def test_coverage_takes_its_losses_from_the_pools_and_ratios_from_zero_are_left_out():
    found = run(
        pools=pools(a=[0.02], b=[0.01, 0.02], c=[0, 0.05]),
        losses={"tail": 1.25},
        coverage=[COVER | {"latest": None, "ultimate": None}],
    )
    assert found["factors"].volume[0] == 2 and found["coverage"].multiple.item() == approx(0.18 / (0.03 / 0.5))


def test_the_curve_is_not_run_back_before_the_ages_that_it_was_fitted_to():
    factors = run(pools=pools(a=[0.01, 0.02, 0.03, 0.033]), losses={"average": "fitted"})["factors"]
    assert factors.source.tolist() == ["par_weighted", "fitted", "fitted", "tail"]
    assert factors.factor.tolist() == approx([2, 1.5, 1.1, 1])


def test_ratings_and_a_pool_with_no_future_loss():
    insured = [COVER, COVER | {"pool": "b", "breakeven": 0.1199}, COVER | {"pool": "c", "ultimate": 0.04}]
    found = run(coverage=insured, rating_floors={"AA": 3, "BBB": 2})
    assert found["coverage"].rating[:2].tolist() == ["AA", "below BBB"]
    assert found["coverage"].iloc[2][["multiple", "rating"]].isna().all()
    assert found["coverage_totals"].pooled_multiple.item() == approx(0.2999 / 0.12)
    assert "No more loss is expected on pool c" in found["status"].message.item()


def test_nothing_developed_leaves_two_methods_blank_and_fails_if_one_is_chosen():
    settings = {"book": [ROW | {"developed": 0}], "loss_ratio": 0.25}
    assert run(**settings)["methods"].reserve.tolist() == approx([25, np.nan, 20, np.nan], nan_ok=True)
    with pytest.raises(InputError, match="chain_ladder has no figure for 2001"):
        run(**settings, method="chain_ladder")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (BOOK | {"book": [ROW | {"incurred": 0}]}, "no losses to date"),
        (BOOK | {"book": [ROW, ROW | {"origin": 2002, "valuation_year": 2003}]}, "no row at 2003 for origin 2001"),
        (BOOK | {"pattern": TENTHS[:1]}, "ends at 10.0%"),
        (BOOK | {"loss_ratio": 0.01, "method": "expected_loss_ratio"}, "negative for 2001"),
        (BOOK | {"book": [ROW | {"developed": 0.5}]}, "replaces the pattern"),
        ({"pools": pools(a=[0.51]), "losses": {"tail": 2}}, "end above its par"),
        ({"pools": pools(a=[0.01]), "defaults": {"tail": 2}}, "defaults has no effect"),
        ({"pools": pools(a=[0.01, 0.02])}, "no tail after age 6"),
        ({"pools": pools(a=[0.01, 0.02], b=[0])}, "Pool b has no losses yet"),
    ],
)
def test_warnings(settings, message):
    assert message in run(**settings)["status"].message.item()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "give book"),
        ({"book": [ROW]}, "needs loss_ratio"),
        (BOOK | {"pattern": None}, "Give pattern or amortisation"),
        (BOOK | {"book": [ROW, ROW]}, "row 2, .*origin 2001, valuation_year 2002 comes twice"),
        (BOOK | {"book": [ROW | {"origin": 2003}]}, "after the valuation"),
        (BOOK | {"book": [ROW | {"earned_premium": -1}]}, "0 or more"),
        (BOOK | {"book": [ROW | {"valuation_year": 2003, "developed": 0.1}, ROW]}, "row 1, .* lower than"),
        (BOOK | {"valuation_year": 2005}, "no rows at 2005"),
        (BOOK | {"pattern": TENTHS[1:]}, "after its first year"),
        (BOOK | {"pattern": [TENTHS[0], {"year": 2, "developed": 0}]}, "it falls"),
        ({"pools": pools(a=[0.5, 1.45])}, "write 7.5% or 0.075"),
        ({"pools": pools(a=[0.01, 0.02, 0.03], b=[0.01, None, 0.03])}, "no row for b at age 6"),
        ({"pools": pools(a=[0, 0.02], b=[0.01])}, "no factor at age 3"),
        ({"pools": pools(a=[0.01, 0.02]), "losses": {"last_age": 60}}, "No curve fits"),
        ({"pools": pools(a=[0.01, 0.02]), "losses": {"selected": {4: 2}}}, "steps start at 3"),
        ({"pools": pools(a=[0.01, 0.02]), "losses": {"last_age": 6}}, "beyond the last age"),
        ({"pools": pools(a=[0.01]), "losses": {"prior_through_age": 3}}, "needs prior"),
        ({"pools": [*pools(a=[0.01]), pools(a=[0, 0.02])[1] | {"initial_par": 9}]}, "differs from the pool's first"),
        ({"pools": pools(A=[0.01]), "coverage": [COVER | {"latest": None}]}, "Did you mean 'A'"),
        ({"industry": [{"year": 1, "earned_premium": 1, "incurred": 1}]}, "two or more years"),
        (BOOK | {"amortisation": [{"year": 1, "par_repaid": 1}]}, "not both"),
        (BOOK | {"pattern": [{"year": 1, "developed": 1.1}]}, "1 or less"),
        (BOOK | {"book": [ROW | {"net_par": 1}, ROW | {"origin": 2002}]}, "row 2, column 'net_par'"),
        ({"coverage": [COVER | {"pool_factor": 0}]}, "above 0"),
        ({"coverage": [COVER | {"ultimate": None}]}, "no losses in pools"),
        ({"coverage": [COVER], "rating_floors": {"AA": 2, "A": 3}}, "must fall"),
    ],
)
def test_bad_input(settings, message):
    with pytest.raises(InputError, match=message):
        run(**settings)


def test_the_command():
    book = ("guaranty", "sample_data/guaranty/book.csv", "--loss-ratio", "25%")
    assert "--as-of" in cli(*book, code=2).err
    ran = cli(*book, "--valuation-year", 2010, "--set", "guaranty.smooth_pattern=true", "--json")
    assert ran.table("guaranty.totals").reserve.item() == approx(261_094_250)
    assert "smooth_pattern has no effect without amortisation" in str(ran.json["messages"])


SMALL = {"book": rows("origin,earned_premium,incurred", "2023,800,10", "2024,300,0"), "as_of": 2024, "loss_ratio": 0.08}
REPAID = ("municipal,1,10", "municipal,2,30")
WRITTEN = rows("origin,sector,par", "2023,municipal,100", "2024,municipal,100")


def amortised(*lines, **settings):
    return SMALL | {"amortisation": rows("sector,year,par_repaid", *lines), **settings}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (amortised(*REPAID, "Municipal,3,60", sector_par=WRITTEN), "differ only in case"),
        (amortised(*REPAID, REPAID[1]), "sector municipal, year 2 comes twice"),
        (amortised(*REPAID, loss_ratio=8), "8 is read as 800%"),
        (amortised(*REPAID, loss_ratio=2), "2 is read as 200%"),
        ({"pools": pools(B=[0.01], b=[None, 0.02], c=[0.01, 0.02]), "losses": {"tail": 1.1}}, "'B' and 'b' differ"),
        ({"coverage": [COVER], "losses": {"tail": 1.1}}, "losses has no effect without pools"),
        ({"coverage": [COVER], "pattern": TENTHS}, "pattern has no effect without book"),
    ],
)
def test_slips_are_named(settings, message, tmp_path):
    assert message in warnings_of(run_section(tmp_path, "guaranty", settings))


@pytest.mark.parametrize(
    ("settings", "reserve"),
    [
        (amortised(*REPAID, "municipal,3,60", sector_par=WRITTEN), 0.08 * (800 * 0.6 + 300 * 0.9)),
        (amortised(*REPAID, "other,1,60", "Total,1,70", "Total,2,30"), 0.08 * 300 * 0.3),
        (amortised(*REPAID, loss_ratio="800%"), 8 * 300 * 0.75),
        (amortised(*REPAID, loss_ratio=1.5), 1.5 * 300 * 0.75),
    ],
)
def test_sound_input_draws_no_warning(settings, reserve, tmp_path):
    ran = run_section(tmp_path, "guaranty", settings)
    assert ran.table("guaranty.totals").reserve.item() == approx(reserve)
    assert not warnings_of(ran)


def test_check_finds_what_is_wrong_in_the_tables(tmp_path):
    (tmp_path / "c.yaml").write_text(json.dumps({"guaranty": amortised("municipal,1,10", sector_par=WRITTEN[:1])}))
    ran = cli("check", tmp_path / "c.yaml", code=2)
    assert "no par for origin 2024" in " ".join((ran.out + ran.err).split())


def test_the_book_by_hand():
    book = rows("origin,earned_premium,incurred,net_par", "2023,800,60,20000", "2024,200,20,5000")
    tables = run(**amortised("a,1,10", "a,2,15", "a,3,25", book=book, loss_ratio=0.25))
    by_hand = {
        "earned_premium": [800, 200, 1000],
        "expected_latest": [100, 10, 110],
        "latest": [60, 20, 80],
        "latest_loss_ratio": [0.075, 0.1, 0.08],
        "ultimate": [160, 60, 220],
        "reserve": [100, 40, 140],
        "loss_ratio": [0.2, 0.3, 0.22],
        "reserve_basis_points": [50, 80, 56],
    }
    assert_columns(pd.concat([tables["by_origin"], tables["totals"]]), **by_hand)
    assert_columns(tables["by_origin"], age=[24, 12], developed=[0.5, 0.2], remaining_life=[1, 65 / 40])
    assert_columns(tables["sectors"], par=[50], average_life=[115 / 50])
    own = 80 / 440
    ultimates = np.array([220, 220, 250, 80 + own * 560])
    for name in ("methods", "history"):
        assert_columns(tables[name], ultimate=ultimates, reserve=ultimates - 80, loss_ratio=ultimates / 1000)
        assert_columns(tables[name], expected_loss_ratio=[0.25, np.nan, 0.25, own])
    chain_ladder = tables["indications"].query("method == 'chain_ladder'")
    assert_columns(chain_ladder, developed=[0.5, 0.2], expected_latest=[100, 10], ultimate=[120, 100])


def test_the_pools_and_their_coverage_by_hand():
    history = ("a,3,100,0.01", "a,6,100,0.03", "b,3,300,0.02", "b,6,300,0.04", "c,3,600,0.01")
    tables = run(
        pools=rows("pool,age,initial_par,losses", *history),
        losses={"tail": 2, "prior": 0.09, "prior_through_age": 3},
        coverage=rows("pool,outstanding_par,pool_factor,breakeven", "a,30,0.5,0.3", "c,10,0.7,0.2"),
    )
    nan = np.nan
    assert_columns(tables["factors"], link_ratios=[2, 0], simple=[2.5, nan], volume=[7 / 3, nan])
    assert_columns(tables["factors"], par_weighted=[2.25, nan], factor=[2.25, 2], cumulative_factor=[4.5, 2])
    assert_columns(
        tables["by_pool"],
        age=[6, 6, 3],
        initial_par=[100, 300, 600],
        developed=[0.5, 0.5, 2 / 9],
        latest=[0.03, 0.04, 0.01],
        chain_ladder=[0.06, 0.08, 0.045],
        bornhuetter_ferguson=[0.075, 0.085, 0.08],
        ultimate=[0.0675, 0.0825, 0.08],
        future_amount=[3.75, 12.75, 42],
    )
    assert_columns(tables["pool_totals"], initial_par=[1000], latest=[0.021], ultimate=[0.0795], future_amount=[58.5])
    assert_columns(tables["coverage"], latest=[0.03, 0.01], future_loss=[0.075, 0.1], multiple=[4, 2])
    assert_columns(
        tables["coverage_totals"], outstanding_par=[40], par_weighted_multiple=[3.5], pooled_multiple=[11 / 3.25]
    )
    assert tables["status"].status.item() == "ok"


def test_rows_after_the_valuation_may_be_blank():
    """100 x 0.25 x (1 - 0.2) is still to emerge."""
    book = [ROW, ROW | {"valuation_year": 2003, "incurred": None}]
    assert run(**BOOK | {"book": book, "as_of": 2002})["totals"].reserve.item() == approx(20)
    with pytest.raises(InputError, match="row 2, column 'incurred': it is blank"):
        run(**BOOK | {"book": book})

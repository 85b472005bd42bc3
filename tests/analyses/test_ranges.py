from functools import cache

import numpy as np
import pytest

from reservecli import InputError
from tests.analyses.through_cli import first_row, part, run_cli, warnings_of
from tests.support import REFERENCE, cli, every_expected_row, expected, pick, study
from tests.triangles import SMALL, changed, long_rows

FOLDER = REFERENCE / "ranges"
INCURRED, PAID, CELLS = (str(FOLDER / f"{name}.csv") for name in ("incurred", "company_a_paid", "cell_ranges"))
BOOK = {"path": "sample_data/book.csv", "value": "paid", "exposure": "premium", "by": ["line"]}
CASES = {
    "table3": {"data": INCURRED, "round_factors": 3},
    "convolution": {"data": INCURRED, "carried": 15303099},
    "table4": {"cells": CELLS},
    "table4_sides": {"cells": CELLS, "aggregation": "sides"},
    "company_a": {"data": PAID},
    "company_a_window4": {"data": PAID, "window": 4},
    "company_a_shared": {"data": PAID, "draw": "shared"},
}


def run(**settings):
    return study({"ranges": settings})["ranges"]


def ends(table, **where):
    return [pick(table, column, **where) for column in ("low", "reserve", "high")]


def messages(tables):
    return " ".join(tables["status"].message.dropna())


@cache
def case(name):
    return run(**CASES[name])


def figure(name, quantity, key):
    if name == "counts_8x8":
        nine = long_rows([[100 + row + column * (9 + row) for column in range(9 - row)] for row in range(9)])
        return int(pick(run(data=nine, window=4 if key == "window4" else None)["distribution"], "combinations"))
    tables, column = case(name), {"ibnr": "reserve", "best": "reserve", "count": "combinations"}.get(quantity, quantity)
    if name.startswith("table4"):
        return pick(tables["portfolio_totals"], column) if key == "total" else pick(tables["totals"], column, line=key)
    if quantity == "ibnr":
        return pick(tables["totals"], column) if key == "total" else pick(tables["by_origin"], column, origin=key)
    if quantity == "quantile":
        return pick(tables["quantiles"], "reserve", level=key)
    return pick(tables["carried"], "level") if quantity == "cdf" else pick(tables["distribution"], column)


@every_expected_row("ranges")
def test_reference_value(row):
    assert float(figure(row["case"], row["quantity"], row["key"])) == expected(row)


def test_command_line_places_the_carried_reserve():
    ran = cli("ranges", INCURRED, "--carried", 14000000)
    assert "run from 14,282,084 to 16,360,337" in ran.out
    assert "The carried reserve of 14,000,000 is below that range." in ran.out


def test_example_config_writes_a_report(tmp_path):
    assert "31,044 to 36,592" in cli("run", "configs/ranges.yaml", "--out", tmp_path / "out").out
    assert ">Carried</text>" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_high_low_is_the_extremes_of_the_convolution():
    tables, extremes = run(data=INCURRED, method="high_low"), case("convolution")["distribution"].iloc[0]
    assert ends(tables["totals"]) == pytest.approx([extremes["min"], extremes["mean"], extremes["max"]])
    assert "too wide" in messages(tables)


def test_high_low_takes_selected_factors():
    tables = run(data=long_rows(SMALL), method="high_low", low_factors={60: 0.99}, high_factors={60: 1.1})
    assert ends(tables["by_origin"], origin=2019) == pytest.approx([-1.82, 0, 18.2])


def test_percent_is_of_the_selected_chain_ladder_and_may_differ_by_line():
    rules = [{"where": {"line": "other_liability"}, "ranges": {"percent": 0.2}}]
    tables = study(
        {"data": BOOK, "development": {"last_n": 3}, "mack": {}, "ranges": {"percent": 0.05}, "segments": rules}
    )
    totals = tables["ranges"]["totals"]
    assert totals.reserve.tolist() == pytest.approx(tables["mack"]["totals"].reserve.tolist())
    assert (totals.high / totals.reserve).tolist() == pytest.approx([1.05, 1.2, 1.05, 1.05, 1.05], abs=1e-3)


def indications(*rows, line="a"):
    return [{"line": line, "origin": 2020, "method": method, "estimate": x, **more} for method, x, more in rows]


def test_methods_span_their_indications():
    rows = indications(
        ("paid", 90, {"variant": "all years", "preferred": "yes"}),
        ("paid", 60, {"variant": "latest"}),
        ("incurred", 120, {"preferred": "yes"}),
        ("odd", 400, {"preferred": "yes"}),
    )
    assert ends(run(indications=rows, drop="odd")["totals"]) == [60, 90, 120]
    assert ends(run(indications=rows, drop="odd", scope="likely")["totals"]) == [90, 105, 120]
    assert ends(run(indications=rows + indications(("selected", 100, {})))["totals"]) == [60, 100, 400]


def test_a_method_that_is_lowest_everywhere_is_pointed_out(tmp_path):
    rows = "line,method,estimate\na,paid,1\na,incurred,2\na,bf,3\nb,paid,1\nb,incurred,3\nb,bf,2\n"
    ran = cli("ranges", "--indications", "-", stdin=rows)
    assert "paid is the lowest method in every segment" in ran.err
    assert "highest" not in ran.err


def test_methods_from_ultimates_surround_its_selection():
    selection = [{"weights": {"paid_chain_ladder": 0.25, "incurred_chain_ladder": 0.75}}]
    ultimates = {"incurred": "reported", "selection": selection}
    tables = study({"data": BOOK, "ultimates": ultimates, "ranges": {"from": "ultimates"}})
    found = tables["ranges"]["by_origin"]
    assert found.reserve.tolist() == pytest.approx(tables["ultimates"]["by_origin"].reserve.tolist())
    methods = tables["ultimates"]["indications"].groupby(["line", "origin"]).reserve
    assert found.low.tolist() == pytest.approx(methods.min().tolist())
    assert found.high.tolist() == pytest.approx(methods.max().tolist())


def test_case_reserves_turn_ibnr_into_unpaid():
    reported = {**BOOK, "value": "reported", "as_of": 1992}
    ibnr, unpaid = (run(data=reported, paid=paid)["totals"] for paid in (None, "paid"))
    assert (set(ibnr.basis), set(unpaid.basis)) == ({"ibnr"}, {"unpaid"})
    assert (unpaid.latest < ibnr.latest).all()
    for column in ("low", "reserve", "high"):
        assert (unpaid[column] + unpaid.latest).tolist() == pytest.approx((ibnr[column] + ibnr.latest).tolist())


def test_a_pool_averages_cumulative_distributions():
    data = {"rows": long_rows(SMALL, premium=300), "value": "value", "exposure": "premium"}
    methods = [{}, {"method": "bornhuetter_ferguson", "loss_ratio": 0.7, "weight": 3}]
    first, second, both = (run(data=data, pool=pool, carried=140) for pool in (methods[:1], methods[1:], methods))
    for table, column in (("carried", "level"), ("totals", "reserve"), ("distribution", "mean")):
        figures = [pick(tables[table], column) for tables in (first, second, both)]
        assert figures[0] != figures[1]
        assert figures[2] == pytest.approx(0.25 * figures[0] + 0.75 * figures[1])
    assert pick(second["by_origin"], "reserve", origin=2020) == pytest.approx(210 * (1 - 180 / 182))


def test_a_pool_puts_paid_and_incurred_on_one_basis():
    data = {**BOOK, "as_of": 1992}
    pooled = run(data=data, pool=[{"value": "reported"}])["totals"]
    assert pooled.low.tolist() == pytest.approx(
        run(data={**data, "value": "reported"}, paid="paid")["totals"].low.tolist()
    )


def test_the_selection_is_honoured():
    development = {"average": "simple", "exclude": [{"origin": 2020, "age": 12}], "selected": {24: 1.2}, "tail": 1.04}
    tables = study({"data": long_rows(SMALL), "development": development, "mack": {}, "ranges": {}})
    found = tables["ranges"]["distribution"].iloc[0]
    assert (found["mean"], found.combinations) == (pytest.approx(pick(tables["mack"]["totals"], "reserve")), "24")


def test_an_interim_valuation_keeps_the_chain_ladder_mean():
    latest = [{"origin": 2020 + at, "age": 54 - 12 * at, "value": x} for at, x in enumerate([201, 208, 215, 170])]
    rows = (
        long_rows(SMALL) + latest + [{"origin": 2019, "age": 66, "value": 182}, {"origin": 2024, "age": 6, "value": 60}]
    )
    tables = study({"data": rows, "development": {"average": "simple", "tail": 1.02}, "mack": {}, "ranges": {}})
    reserve = pytest.approx(pick(tables["mack"]["totals"], "reserve"))
    assert pick(tables["ranges"]["distribution"], "mean") == reserve
    assert pick(tables["ranges"]["totals"], "reserve") == reserve


def test_link_ratios_from_zero_or_less_are_left_out():
    tables = run(data=long_rows(changed(changed(SMALL, 2020, 12, 0), 2021, 12, -5)))
    assert "left out: 2020 at age 12, 2021 at age 12" in messages(tables)
    assert pick(tables["factors"], "factor", age=12) == pytest.approx((150 / 100 + 200 / 130) / 2)


def test_segments_are_convolved_or_joined_by_their_correlation():
    rows = long_rows(SMALL, line="a") + long_rows(SMALL, line="b")
    one = run(data=long_rows(SMALL))
    width = pick(one["totals"], "width")
    for correlation, times in ((0, np.sqrt(2)), (1, 2)):
        total = run(data={"rows": rows, "by": "line"}, correlation=correlation)["portfolio_totals"].iloc[0]
        assert total.width == pytest.approx(times * width, rel=0.06)
        assert total.reserve == pytest.approx(2 * pick(one["totals"], "reserve"))


def test_perfect_correlation_adds_the_widths():
    total = run(cells=CELLS, correlation=1, origin_correlation=1)["portfolio_totals"].iloc[0]
    assert total.width == pytest.approx(total.sum_high - total.sum_low)


def cells(*rows):
    return [{"origin": 2020 + at, "low": low, "best": best, "high": high} for at, (low, best, high) in enumerate(rows)]


def test_an_end_beyond_the_plain_sum_is_pointed_out():
    tables = run(cells=cells((990, 1000, 1000), (10, 10, 110)))
    assert pick(tables["totals"], "low") == pytest.approx(910.5, abs=0.1)
    assert "aggregation: sides" in messages(tables)


def test_negative_best_estimates_are_aggregated_by_sides():
    tables = run(cells=cells((-13, -10, -4), (6, 10, 18)))
    assert ends(tables["totals"]) == pytest.approx([-5, 0, 10])
    assert "`sides` is used" in messages(tables)


def test_the_floor_and_the_review_flag():
    def judged(**settings):
        return tuple(run(cells=cells((80, 100, 130)), carried=90, **settings)["carried"].iloc[0][["verdict", "review"]])

    assert judged() == ("within", False)
    assert judged(set_independently=False) == ("within", True)
    assert judged(floor_at_best=True) == ("below", False)


def test_bins_can_be_read_by_materiality():
    tables = case("company_a")
    moments = tables["distribution"].iloc[0]
    settings = {"table": tables["bins"].to_dict("records"), "risk": "parameter", "carried": 162470}
    found = study({"materiality": {**settings, "mean": float(moments["mean"]), "sd": float(moments.sd)}})["materiality"]
    assert pick(found["reasonableness"], "sufficiency") == pytest.approx(0.9, abs=0.01)


def test_a_setting_of_another_method_is_not_ignored_in_silence():
    assert "window has no effect with method: given" in messages(run(cells=cells((1, 2, 3)), window=2))


@pytest.mark.parametrize(
    ("settings", "text"),
    [
        ({"cells": cells((3, 2, 4))}, "row 1, column 'low'"),
        ({"cells": cells((1, 2, 3)) * 2}, "row 2.*comes twice"),
        ({"cells": [{"best": 5}]}, "No percent"),
        ({"indications": indications(("paid", 1, {}))}, "fewer than two indications for 2020"),
        ({"data": INCURRED, "low": 0.9, "high": 0.1}, "low must be below high"),
        ({"data": INCURRED, "high": 1}, "less than 1"),
        ({"data": INCURRED, "window": 0}, "window"),
        ({"data": INCURRED, "window": 2, "draw": "shared"}, "window or draw: shared, not both"),
        ({"data": INCURRED, "pool": {"method": "bornhuetter_ferguson", "loss_ratio": 0.7}}, "--exposure"),
        ({"data": INCURRED, "method": "high_low", "low_factors": {12: 5}}, "outside the range for 2002"),
        ({"data": long_rows(changed(SMALL, 2019, 48, 0))}, "no usable factor at age 48"),
    ],
)
def test_bad_input(settings, text):
    with pytest.raises(InputError, match=text):
        run(**settings)


@pytest.mark.parametrize("command", ["run", "check"])
@pytest.mark.parametrize(
    ("settings", "warning"),
    [
        ({"percent": 0.1, "cells": [{"best": 100, "precent": 0.3}]}, "Did you mean 'percent'"),
        ({"percent": 0.1, "cells": [{"best": 100, "margin": 0.3}]}, "'margin' holds numbers but is not used"),
        ({"percent": 0.1, "cells": [{"best": 100, "percent": "-"}]}, "a dash is read as zero"),
        ({"indications": indications(("paid", 1, {}), ("Paid", 2, {}))}, "differ only in case"),
        ({"cells": cells((1, 2, 3)), "set_independently": False}, "set_independently has no effect"),
    ],
)
def test_a_slip_is_named(settings, warning, command):
    ran = run_cli({"ranges": settings}, command)
    assert warning in ran.out + ran.err


def test_a_cells_own_percent_wins():
    rows = [{"origin": 2020, "best": 100, "percent": 0.3}, {"origin": 2021, "best": -50, "percent": ""}]
    by_origin = run(cells=rows, percent=0.1)["by_origin"]
    assert [*by_origin.low, *by_origin.high] == pytest.approx([70, -55, 130, -45])


def test_a_total_segment_is_left_out_and_other_figures_pass():
    lines = {"a": (70, 100, 130), "Total": (230, 300, 370), "b": (160, 200, 240)}
    rows = [{"line": line, "latest": 5, **cells(ends)[0]} for line, ends in lines.items()]
    carried = [{"line": "a", "carried": 131}, {"line": "b", "carried": 160}]
    ran = run_cli({"ranges": {"cells": rows, "carried": carried}})
    wanted = {"low": 250, "reserve": 300, "high": 350, "width": 100, "position": 0.5, "sum_low": 230, "sum_high": 370}
    assert part(first_row(ran, "ranges.portfolio_totals"), wanted) == pytest.approx(wanted)
    judged = ran.table("ranges.carried")[["difference", "verdict", "reasonable"]].to_numpy().tolist()
    assert judged == [[31, "above", False], [-40, "within", True]]
    assert first_row(ran, "ranges.portfolio_carried")["difference"] == -9
    assert not warnings_of(ran)


def test_the_methods_at_the_ends_and_a_selection_beyond_them():
    rows = indications(("paid", 90, {}), ("incurred", 120, {}))
    wanted = {"lowest_method": "paid", "highest_method": "incurred", "width": 30, "position": 1}
    at_the_end = run(indications=rows + indications(("selected", 120, {})))
    assert part(at_the_end["by_origin"].iloc[0], wanted) == wanted
    assert "widened" not in messages(at_the_end)
    beyond = run(indications=rows + indications(("selected", 121, {})))
    assert ends(beyond["totals"]) == [90, 121, 121]
    assert "widened" in messages(beyond)
    with pytest.raises(InputError, match="another selected estimate"):
        run(indications=rows + indications(("selected", 100, {}), ("selected", 110, {"variant": "last year"})))


def two_outcomes(**labels):
    """The last origin's 100 develops by 1.2, 1.2 or 1.8."""
    return long_rows([[100, 120, 120, 120], [100, 120, 120], [100, 180], [100]], **labels)


def test_every_column_of_a_convolution_with_two_outcomes():
    tables = run(data=two_outcomes(), levels=[0.5], carried=19)
    wanted = {
        "totals": {"latest": 520, "ultimate": 560, "low": 20, "reserve": 40, "high": 80, "level": 2 / 3},
        "distribution": {"mean": 40, "sd": 800**0.5, "skewness": 0.5**0.5, "min": 20, "max": 80},
        "quantiles": {"reserve": 20, "tvar": 60, "error": 0},
        "carried": {"difference": -21, "level": 0},
    }
    for name, figures in wanted.items():
        assert part(tables[name].iloc[0], figures) == pytest.approx(figures)
    bins = tables["bins"].iloc[[0, -1]].to_numpy().ravel().tolist()
    assert bins == pytest.approx([20 - 60 / 199, 20, 2 / 3, 80 - 60 / 199, 80, 1])


def test_a_correlated_total_is_centred_on_the_sum_of_the_means():
    rows = two_outcomes(line="a") + two_outcomes(line="b")
    tables = run(data={"rows": rows, "by": "line"}, correlation=1, levels=[0.5])
    assert ends(tables["portfolio_totals"]) == pytest.approx([40, 80, 160], abs=1)
    assert tables["portfolio_quantiles"][["reserve", "tvar"]].iloc[0].tolist() == pytest.approx([40, 120], abs=1)

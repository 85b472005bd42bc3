"""Every command reads every layout of a pattern alike."""

from pathlib import Path

import pytest
from pytest import approx

from reservecli import InputError
from reservecli.analyses.common.patterns import read_points
from reservecli.inputs.reader import Reader
from reservecli.inputs.settings import TableSource
from reservecli.study.config.document import read_document
from tests.support import ROOT, study

LAYOUTS = [
    "year,share;1,0.25;2,0.25;3,0.3;4,0.2",
    "lag,share;1,0.25;2,0.25;3,0.3;4,0.2",
    "lag,closure;0,0.25;1,0.25;2,0.3;3,0.2",
    "development_year,incremental;0,0;1,0.25;2,0.25;3,0.3;4,0.2;5,",
    "age,developed;48,1;12,0.25;24,0.5;36,0.8",
    "age_months,lag;12,0.25;24,0.5;36,0.8;48,1",
    "age,cdf;12,4;24,2;36,1.25;48,1",
    "age,factor;12,2;24,1.6;36,1.25;48,1",
    "age,paid,reported;12,0.25,0.25;24,0.5,0.5;36,0.8,0.8;48,1,1",
]


def rows(text, **constants):
    header, *lines = (line.split(",") for line in text.split(";"))
    return [dict(zip(header, line, strict=True)) | constants for line in lines]


def points(text, **options):
    return read_points(Reader().table(TableSource(rows=rows(text)), "pattern"), **options)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_is_the_same_pattern(layout):
    assert points(layout).ages.tolist() == [12, 24, 36, 48]
    assert points(layout).yearly_shares(10) == approx([0.25, 0.25, 0.3, 0.2])


@pytest.mark.parametrize(
    ("layout", "shares"),
    [
        ("age,developed;3,0.05;6,0.1;12,0.4;24,0.6;48,1", [0.4, 0.2, 0.2, 0.2]),
        ("age,share;6,0.1;12,0.3;24,0.2;48,0.4", [0.4, 0.2, 0.2, 0.2]),
        ("year,share;2,0.6;4,0.4", [0, 0.6, 0, 0.4]),
        ("year,share;1,0.502;2,0.502", [0.5, 0.5]),
        ("triangle,age,developed;incurred,12,1;paid,12,0.3;paid,24,1", [0.3, 0.7]),
    ],
)
def test_unequal_steps_missing_years_and_rounding(layout, shares):
    assert points(layout).yearly_shares(10) == approx(shares)


@pytest.mark.parametrize(
    ("layout", "error"),
    [
        ("age,developed;1,0.5;2,1", "look like years"),
        ("lag,share;0,0;1,1", "could be lag 0 or lag 1"),
        ("year,share;0,0.5;1,0.5", "Count years from 1"),
        ("age,share;12,0.2;36,0.2;48,0.2", "gap before age 36"),
        ("age,developed;12,0.2;24,;36,1", "it is blank"),
        ("age,developed,origin_months;3,0.5,3;6,1,3", "works by year"),
    ],
)
def test_a_doubtful_pattern_is_refused(layout, error):
    with pytest.raises(InputError, match=error):
        points(layout).yearly_shares(10)


def test_discount_pays_out_steps_of_unequal_length():
    settings = {"unpaid": [{"age": 12, "reserve": 60}], "discount_rate": 0.1, "timing": 1}
    totals = study({"discount": settings | {"payment_pattern": rows("age,developed;12,0.4;24,0.6;48,1")}})
    assert totals["discount"]["totals"].discounted_reserve.item() == approx(20 / 1.1 + 20 / 1.1**2 + 20 / 1.1**3)


TRIANGLE = rows("origin,age,paid;2020,12,20;2020,24,50;2020,36,80;2021,12,30;2021,24,50;2022,12,25")


def self_insurance(pattern):
    folder = ROOT / "configs"
    settings = read_document(folder / "self-insurance.yaml").data["self-insurance"]
    settings = settings[0] if isinstance(settings, list) else settings
    located = {
        k: str(folder / v) if isinstance(v, str) and Path(v).suffix == ".csv" else v for k, v in settings.items()
    }
    return {"self-insurance": located | {"payment_pattern": pattern, "simulations": 100}}


STUDIES = {
    "ultimates": lambda pattern: {"data": {"rows": TRIANGLE}, "ultimates": {"patterns": pattern}},
    "discount": lambda pattern: {
        "discount": {"unpaid": [{"age": 12, "reserve": 75}], "payment_pattern": pattern, "discount_rate": 0.1}
    },
    "guaranty": lambda pattern: {
        "guaranty": {
            "book": rows("origin,earned_premium,incurred;2020,100,5;2021,100,2"),
            "valuation_year": 2021,
            "loss_ratio": 0.1,
            "pattern": pattern,
        }
    },
    "ulae": lambda pattern: {
        "ulae": {
            "calendar": rows("year,paid_ulae,paid_loss;2020,5,20;2021,8,60;2022,9,75"),
            "accident": rows("origin,ultimate,paid,reported;2020,100,80,90;2021,100,50,70;2022,100,25,50"),
            "patterns": pattern,
        }
    },
    "self-insurance": self_insurance,
}


@pytest.mark.parametrize("command", STUDIES)
def test_a_command_gives_the_same_figures_for_any_layout(command):
    def figures(layout):
        (tables,) = study(STUDIES[command](rows(layout))).values()
        return tables["totals"].select_dtypes("number").to_numpy(dtype=float, na_value=float("nan")).ravel()

    first = figures(LAYOUTS[0])
    for layout in LAYOUTS[1:-1]:
        assert figures(layout) == approx(first, nan_ok=True), layout

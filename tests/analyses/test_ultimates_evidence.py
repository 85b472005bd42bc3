import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reservecli.core.development.averages import USUAL, usual_averages
from reservecli.core.development.chain_ladder import fit_chain_ladder
from reservecli.core.development.link_ratios import Selection, Span
from reservecli.core.development.spans import choose_factors
from reservecli.errors import SegmentError
from tests.support import analyse, cli, pick, study
from tests.triangles import SMALL, long_rows, to_triangle

SEVEN = [[100, 200], [200, 300], [100, 400], [100, 110], [300, 600], [100, 250], [200, 360], [150]]


def test_the_usual_averages_by_hand():
    table = analyse("ultimates", long_rows(SEVEN), {"last_n": 2, "tail": 1.05})["factor_choices"]
    first, tail = table.iloc[0], table.iloc[1]
    assert first.simple == pytest.approx((2 + 1.5 + 4 + 1.1 + 2 + 2.5 + 1.8) / 7)
    assert first.volume == pytest.approx(2220 / 1100)
    assert first.volume_5 == pytest.approx(1720 / 800)
    assert first.volume_3 == pytest.approx(1210 / 600)
    assert first.volume_ex_high_low == pytest.approx(1710 / 900)
    assert (first.selected, first.note) == (pytest.approx(610 / 300), "volume, latest 2")
    assert (tail.age, tail.selected, tail.note) == (24, 1.05, "given")
    assert np.isnan(tail.volume)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.lists(st.lists(st.integers(0, 6), min_size=3, max_size=3), min_size=2, max_size=8),
    st.sampled_from([{}, {"default": 2}]),
    st.booleans(),
    st.integers(0, 2),
)
def test_each_average_is_what_selecting_it_gives(amounts, last_n, zeros_missing, alpha):
    triangle = to_triangle([[1, 2, 3], *amounts])
    selection = Selection({"default": alpha}, last_n, exclude=(("2020", 12),), zeros_missing=zeros_missing)
    fit = fit_chain_ladder(triangle, Selection(**vars(selection) | {"selected": {12: 2.0, 24: 2.0}}))
    for average in USUAL:
        for age, ours in zip((12, 24), usual_averages(fit)[average.name], strict=True):
            named = Selection(**vars(selection) | {"spans": (Span(age, None, average),)})
            try:
                assert ours == pytest.approx(choose_factors(triangle, named, triangle.ages).spans[0].factor)
            except SegmentError:
                assert not ours > 0


def test_the_prior_selection_and_the_notes(tmp_path):
    config = {"data": {"rows": long_rows(SMALL), "as_of": 2022}, "ultimates": {}}
    (tmp_path / "old.yaml").write_text(json.dumps(config | {"development": {"selected": {12: 1.6}, "tail": 1.1}}))
    cli("run", tmp_path / "old.yaml", "-o", tmp_path / "old", "--format", "csv")
    development = {"selected": {12: "prior", 24: "volume_3"}, "exclude": {"origin": 2019, "age": 36}}
    now = {"data": long_rows(SMALL), "prior": str(tmp_path / "old"), "development": development, "ultimates": {}}
    table = study(now)["ultimates"]["factor_choices"]
    assert table.prior[:3].tolist() == pytest.approx([1.6, 367 / 318, 180 / 175])
    assert table.prior[3] * table.prior[4] == pytest.approx(1.1)
    assert table.note.tolist() == ["prior", "volume_3", "volume, 1 left out", "volume", "no tail"]


def with_counts():
    cells = [(2022, 12, 40, 100, 10, 4), (2022, 24, 90, 120, 12, 12), (2023, 12, 0, 0, 0, 0)]
    names = ("origin", "age", "paid", "incurred", "reported", "closed")
    data = {"rows": [dict(zip(names, cell, strict=True), premium=200) for cell in cells], "value": "paid"}
    columns = {"incurred": "incurred", "reported_counts": "reported", "closed_counts": "closed"}
    return {"data": data | {"exposure": "premium"}, "ultimates": columns}


def test_the_diagnostics_by_hand():
    table = study(with_counts())["ultimates"]["diagnostics"]
    assert table.iloc[0].tolist() == [2022, 12, 0.4, 0.2, 0.5, 0.4, 10]
    assert np.isnan(pick(table, "average_case_reserve", age=24))
    assert np.isnan(pick(table, "paid_to_incurred", origin=2023))
    assert "diagnostics" not in analyse("ultimates", long_rows(SMALL))


@pytest.mark.parametrize(("earned_only", "ratios"), [(True, [0.1, 0.3, 0.1]), (False, [0.025, 0.3, 0.025])])
def test_loss_ratios_at_one_age_are_of_like_exposure_in_march(earned_only, ratios):
    cells = [(2023, 3, 10, 400), (2023, 15, 120, 400), (2024, 3, 10, 100 if earned_only else 400)]
    rows = [dict(zip(("origin", "age", "paid", "premium"), cell, strict=True)) for cell in cells]
    data = {"rows": rows, "value": "paid", "exposure": "premium", "earned_only": earned_only}
    table = study({"data": data, "ultimates": {}})["ultimates"]["diagnostics"]
    assert table.paid_loss_ratio.tolist() == pytest.approx(ratios)


def test_a_report_shows_the_evidence(tmp_path):
    (tmp_path / "study.yaml").write_text(json.dumps(with_counts()))
    cli("run", tmp_path / "study.yaml", "-o", tmp_path / "out")
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    for text in ("Incurred triangle", "Paid link ratios", "Volume, latest 5", "Closure rate", "volume (12-24)"):
        assert text in page

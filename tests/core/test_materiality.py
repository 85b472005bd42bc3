import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from reservecli.core.materiality.coefficient import Coefficient
from reservecli.core.materiality.joining import even_outcomes, join
from reservecli.core.materiality.link_tests import LinkTest
from reservecli.core.materiality.reasonableness import shape_measures, update_prior, verdict
from reservecli.core.materiality.standards import headroom, implied_thresholds, standards
from reservecli.core.risk.correlation import correlated_normals, equal_correlation
from reservecli.core.risk.distributions import Lognormal, Sample

OUTCOME, ESTIMATION = (0.08, 0.06, 0.015), (0.10, 0.075, 0.02)
cvs = st.floats(0.02, 1)


def lognormal(cv, mean=1000.0):
    return Lognormal(mean, cv * mean)


def sizes(distribution, thresholds=OUTCOME):
    found = standards(distribution, *thresholds)
    return np.array([-found.lower, found.upper, found.exceedence])


@given(cvs, st.floats(1e-3, 1e6), st.floats(500, 2000))
def test_scale_changes_amounts_and_nothing_else(cv, scale, amount):
    one, other = lognormal(cv), lognormal(cv, 1000 * scale)
    assert sizes(other) == pytest.approx(scale * sizes(one))
    assert Coefficient(other).at(scale * amount) == pytest.approx(Coefficient(one).at(amount))
    assert verdict(other, scale * amount, ["mean"], [0.9], 0.75) == verdict(one, amount, ["mean"], [0.9], 0.75)


@given(cvs, st.floats(1.01, 3), st.floats(0.3, 0.99))
def test_standards_shrink_as_thresholds_rise_and_widen_with_the_cv(cv, higher, narrower):
    assert (sizes(lognormal(cv), higher * np.array(OUTCOME)) <= sizes(lognormal(cv))).all()
    assert (sizes(lognormal(narrower * cv)) <= sizes(lognormal(cv))).all()
    assert (sizes(lognormal(narrower * cv), ESTIMATION) <= sizes(lognormal(cv))).all()


@given(st.floats(0.05, 3))
def test_a_standard_as_headroom_gives_back_its_threshold(cv):
    _, upper, exceedence = sizes(lognormal(cv))
    assert implied_thresholds(lognormal(cv), upper)[0] == pytest.approx(0.06)
    assert implied_thresholds(lognormal(cv), exceedence)[1] == pytest.approx(0.015)


def test_headroom_is_to_the_next_action_level():
    assert [headroom(surplus, 100) for surplus in (100, 99, 50, 36, 34)] == [0, 24, 0, 1, None]


@given(st.floats(0.02, 0.5))
def test_a_fine_sample_gives_the_lognormal_standards_and_shape(cv):
    sample = Sample(even_outcomes(lognormal(cv), 50_000))
    assert sizes(sample) == pytest.approx(sizes(lognormal(cv)), rel=2e-3, abs=0.05)
    assert shape_measures(sample) | {"mode": 0} == pytest.approx(shape_measures(lognormal(cv)) | {"mode": 0}, rel=0.05)


@given(st.lists(st.floats(0.02, 0.4), min_size=2, max_size=4), st.sampled_from([0, 0.3, 0.8, 1]))
def test_the_total_of_lognormals(line_cvs, correlation):
    lines = [lognormal(cv, 100.0 * (at + 1)) for at, cv in enumerate(line_cvs)]
    means, sigmas = np.array([(line.mean, line.sigma) for line in lines]).T
    matrix = equal_correlation(len(lines), correlation)
    total = join(lines, [7.0] * len(lines), correlated_normals(matrix, 20_000, np.random.default_rng(1)))
    assert (total.own.mean, total.centred.mean, total.weights.sum()) == pytest.approx((means.sum(), 7 * len(lines), 1))
    assert total.own.sd**2 == pytest.approx(means @ np.expm1(matrix * np.outer(sigmas, sigmas)) @ means, rel=0.04)
    assert total.own.tvar(0.9) >= total.own.quantile(0.9)
    if correlation == 1:
        assert total.own.quantile(0.9) == pytest.approx(sum(line.quantile(0.9) for line in lines), rel=1e-3)


@given(cvs, st.floats(0.01, 0.99), st.floats(0, 500))
def test_the_coefficient_of_estimation(cv, level, more):
    ce, amount = Coefficient(lognormal(cv)), float(lognormal(cv).quantile(level))
    assert (ce.at(1000), ce.threshold(0)) == pytest.approx((100, 0))
    assert ce.at(amount + more) >= ce.at(amount)
    assert ce.amount(ce.at(amount)) == pytest.approx(amount)
    assert np.isnan(ce.amount(201))


@given(st.floats(10, 500), st.floats(0.05, 0.95))
def test_a_firm_prior_is_bornhuetter_ferguson_and_a_vague_one_the_chain_ladder(paid, developed):
    update = update_prior(np.full(2, 300.0), np.array([1e-6, 1e6]), *np.tile([[paid], [developed], [2.0]], 2))
    assert update.reserve == pytest.approx((1 - developed) * np.array([300, paid / developed]))
    assert update.credibility == pytest.approx([0, 1], abs=1e-6)


@pytest.mark.parametrize(("intercept_t", "rejected"), [(1.99, False), (2.01, True), (-2.01, True)])
def test_an_intercept_beyond_two_standard_errors_rejects_link_ratios(intercept_t, rejected):
    assert LinkTest(12, 5, intercept_t, 9, factor_score=1, constant_score=2, both_score=1).rejected == rejected

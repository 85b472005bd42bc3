"""The blend's invariants, and its closed forms against simulation."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from reservecli.core.blend.factors import Prior, credible, credible_incurred, fit_steps, prior_of_peers
from reservecli.core.blend.model import PAID_ALONE, WITH_INCURRED, Choices, error_scale, fit_blend
from reservecli.core.blend.spread import Spread, Tails, draw
from reservecli.core.blend.years import lay_out
from reservecli.core.risk.correlation import correlated_normals, equal_correlation, matrix_root
from reservecli.core.risk.streams import Block, Streams
from tests.triangles import random_triangles, to_triangle


def with_case_reserves(paid):
    return [[amount * (1 + 0.5**age * (1 + row % 3 / 5)) for age, amount in enumerate(r)] for row, r in enumerate(paid)]


def fitted(paid, *, times=1.0, exposure_times=1.0, **choices):
    exposure = exposure_times * np.linspace(1500, 2000, len(paid))
    triangles = [to_triangle(amounts, exposure=exposure) for amounts in (paid, with_case_reserves(paid))]
    scaled = [replace(triangle, values=triangle.values * times) for triangle in triangles]
    return fit_blend(lay_out(*scaled).ended, Choices(**choices))


@given(random_triangles(), st.sampled_from([1e-3, 7.0, 1e6]))
def test_results_scale_with_the_amounts_and_not_with_the_exposure(paid, times):
    plain, larger, exposed = fitted(paid), fitted(paid, times=times), fitted(paid, exposure_times=times)
    assert larger.reserve == approx(times * plain.reserve)
    assert error_scale(larger) == approx(times * error_scale(plain))
    assert exposed.reserve == approx(plain.reserve)
    assert error_scale(exposed) == approx(error_scale(plain))


@given(random_triangles())
def test_the_reserve_lies_between_the_projections_and_the_oldest_origin_is_closed(paid):
    fit = fitted(paid)
    assert 0 < fit.weight < 1
    assert 0.5 <= fit.paid_share <= 1
    assert (fit.incurred_reserve >= 0).all()
    assert fitted(paid, weight=0.0).reserve == approx(fit.paid_reserve)
    assert fitted(paid, weight=1.0).reserve == approx(fit.incurred_reserve)
    assert fit.reserve[0] == error_scale(fit)[0] == 0


def steps_of(cumulative, decay=0.6):
    return fit_steps(to_triangle(cumulative).values, np.arange(len(cumulative), dtype=float), decay)


def test_factors_by_hand_with_a_zero_a_lone_pair_a_collapse_and_no_pair():
    steps = steps_of([[100, 200, 0, 5], [0, 50], [100, 100], [70]], decay=0.5)
    assert steps.pairs.tolist() == [2, 1, 0]
    assert np.exp(steps.log_factors) == approx([(200 / 4 + 100) / 125, 0.2, 1])
    variance = (80**2 + 20**2) / 100
    assert steps.scatter == approx([variance / 1.2**2, variance / 2 / 0.2**2, variance / 4])
    assert steps.leverage == approx([(100 / 16 + 100) / 125**2, 1 / 200, 0])


def test_steady_factors_stay_and_erratic_ones_move_to_the_prior():
    steady = steps_of([[100, 130, 143], [200, 260, 286], [300, 390], [400]])
    paid = np.log([1.5, 1.1])
    assert np.exp(credible_incurred(steady, paid)) == approx([1.3, 1.1], abs=1e-5)
    erratic = replace(steady, noise=np.full(2, 1e6))
    smoothed = paid / 2 + np.array([paid[0] + 2 * paid[1], paid[0] / 2 + paid[1]]) / 4
    assert credible_incurred(erratic, paid) == approx(0.1 * smoothed, abs=1e-6)


def test_one_step_has_the_credibility_of_buhlmann():
    steps = replace(steps_of([[100, 150], [100]]), noise=np.array([0.03]))
    assert credible(steps, Prior(np.array([0.1]), np.array([0.1])))[0] == approx(0.25 * np.log(1.5) + 0.75 * 0.1)


def test_peers_are_weighted_by_their_noise_and_one_without_a_pair_is_left_out():
    base = steps_of([[100, 150], [100]])
    group = [replace(base, log_factors=np.array([y]), noise=np.array([v])) for y, v in ((0.1, 1.0), (0.4, 3.0))]
    prior = prior_of_peers([*group, steps_of([[0, 150], [100]])])
    assert prior.mean == approx(0.1 * 5 / 8 + 0.4 * 3 / 8)
    assert prior.sd == approx(0.75 * 0.3 * np.sqrt(15) / 8)


AMOUNTS = np.array([900.0, 1000, 1100, 1200])
NO_TAIL = Tails(AMOUNTS, np.ones(4), np.zeros(4), np.zeros(4))
SURE_TAIL = replace(NO_TAIL, factor=np.full(4, 1.3))
TAIL = Tails(AMOUNTS, np.full(4, 1.2), np.full(4, 0.03), np.array([20.0, 30, 30, 40]))


@pytest.mark.parametrize(
    ("constants", "tails"),
    [(WITH_INCURRED, NO_TAIL), (PAID_ALONE, NO_TAIL), (WITH_INCURRED, SURE_TAIL), (WITH_INCURRED, TAIL)],
)
def test_every_closed_form_is_the_moment_of_the_simulation(constants, tails):
    year, share = np.array([0, 1, 2, 3, 3]), np.array([1, 1, 1, 1, 0.4])
    spread = Spread(constants, np.array([0.0, 30, 60, 120]), tails, year, share)
    due = np.array([0.2, 1.0, 0.5, 0.1, 0.05])
    block = Block(Streams(1), 0, 0, 300_000)
    next_year = spread.re_estimate(due)
    drawn = draw(block, spread, next_year, True)
    total, shared, one_year = drawn.totals
    assert np.abs(drawn.totals.mean(axis=1)).max() < 0.01 * total.std()
    assert np.cov(drawn.by_year) == approx(spread.covariance, rel=0.04)
    assert total.std() == approx(spread.errors(spread.covariance)[-1], rel=0.015)
    assert shared.std() == approx(spread.errors(spread.shared_covariance)[-1], rel=0.015)
    assert one_year.std() == approx(spread.errors(spread.covariance_of(next_year))[-1], rel=0.015)
    assert abs(np.corrcoef(shared, total - shared)[0, 1]) < 0.02
    paid = draw(block, spread, spread.payments(due), False).totals[-1]
    assert paid.std() == approx(spread.total_errors(spread.payments(due[None, :]))[0], rel=0.015)


def test_payments_have_the_bridge_and_the_one_year_result_is_their_regression():
    tails = Tails(np.ones(1), np.ones(1), np.zeros(1), np.zeros(1))
    spread = Spread(WITH_INCURRED, np.array([100.0]), tails, np.zeros(1, dtype=int), np.ones(1))
    due, variance = np.array([0.25]), spread.covariance.item()
    of_payments = 0.25**2 * variance + np.exp(0.245) * 30**2 * 0.25 * 0.75
    assert spread.covariance_of(spread.payments(due)).item() == approx(of_payments)
    assert spread.covariance_of(spread.re_estimate(due)).item() == approx((0.25 * variance) ** 2 / of_payments)


@pytest.mark.parametrize("correlation", [0.25, 1.0, -1 / 59])
def test_many_equally_correlated_scores_are_those_of_the_matrix_root(correlation):
    matrix = equal_correlation(60, correlation)
    by_matrix = matrix_root(matrix) @ Streams(1).generator().standard_normal((60, 20))
    assert correlated_normals(matrix, 20, Streams(1).generator()) == approx(by_matrix, abs=1e-10)

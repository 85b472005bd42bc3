"""What holds of any ledger."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from reservecli.core.finance.curves import YieldCurve
from reservecli.core.ledger.balances import allocate_ibnr
from reservecli.core.ledger.cents import spread, to_cents
from reservecli.core.ledger.development import COLUMNS, History, development_table
from reservecli.core.ledger.rollforward import Movement, rate_change, unwinding
from reservecli.core.ledger.treaties import Programme, Slice, Treaty, cede, ceded_ibnr, marginal_shares, overplaced

SIZES = st.integers(0, 1000).map(float)
SHARES = st.integers(0, 10).map(lambda tenths: tenths / 10)
TREATIES = st.lists(
    st.builds(Treaty, SHARES) | st.builds(Treaty, SHARES, SIZES, st.integers(1, 500).map(float)), min_size=1, max_size=4
).filter(lambda treaties: overplaced(treaties) is None)
CLAIMS = arrays(float, 6, elements=SIZES)


def test_halves_go_away_from_zero_even_where_binary_falls_short():
    assert to_cents([1.005, -1.005, 2.675, 0.004, -0.015, 123456789.125]).tolist() == [
        *(101, -101, 268, 0, -2, 12345678913)
    ]


def test_odd_cents_go_to_the_largest_remainders_and_then_to_the_first():
    assert spread(100, [1, 1, 1]).tolist() == [34, 33, 33]
    assert spread(-10, [1, 2, 4]).tolist() == [-1, -3, -6]


def test_the_next_key_serves_where_none_is_positive_and_equal_shares_last():
    first, second = np.array([[3, 0, 0], [-1, -1, 0]]), np.array([[1, 1, 0], [1, 3, 0]])
    assert spread(np.array([8, 8, 8]), first, second).tolist() == [[8, 2, 4], [0, 6, 4]]


@given(st.integers(-(10**13), 10**13), arrays(float, 7, elements=st.floats(-1e9, 1e9, allow_subnormal=False)))
def test_shares_add_up_exactly_and_each_is_within_a_cent(amount, key):
    shares = spread(amount, key)
    weights = np.maximum(key, 0) if (key > 0).any() else np.ones(7)
    assert shares.sum() == amount
    assert (shares == shares.round()).all()
    assert np.abs(shares - amount * weights / weights.sum()).max() <= 1.01


def test_ibnr_follows_each_key_in_turn_and_a_release_follows_the_case_reserve():
    case = np.array([[1, 0, 0, 0, 1], [0, 0, 0, 0, 0]], dtype=float)
    key = np.array([[0, 0, 0, 0, 1], [1, 0, 0, 0, 3]], dtype=float)
    exposure = np.array([[9, 1, np.nan, np.nan, 9], [1, 4, np.nan, np.nan, 1]])
    incurred = np.array([[1, 1, 3, 0, 1], [0, 1, 2, 0, 1]], dtype=float)
    ibnr = np.array([-100, 100, 100, 100, 100.0])
    assert allocate_ibnr(ibnr, case, key, exposure, incurred)[0].tolist() == [-100, 20, 60, 60, 25]


@given(CLAIMS, TREATIES, st.lists(SIZES, min_size=2, max_size=2).map(sorted))
def test_the_cessions_of_the_layers_add_up_to_those_of_the_whole_claim(claims, treaties, caps):
    low, high = (np.minimum(claims, cap) for cap in caps)
    layers = [Slice(low), Slice(high, low), Slice(claims, high)]
    assert sum(layer.ceded(treaties) for layer in layers) == pytest.approx(cede(claims, treaties))


@given(SIZES, TREATIES)
def test_the_marginal_share_is_the_slope_of_the_cession(amount, treaties):
    amount += 0.0137  # Off every corner.
    slope = np.diff(cede(np.array([amount, amount + 1e-5]), treaties))[:, 0] / 1e-5
    assert marginal_shares(amount, treaties) == pytest.approx(slope, abs=1e-5)


@given(CLAIMS, CLAIMS, TREATIES, arrays(float, 3, elements=st.floats(-1, 3)), st.data())
def test_a_ceded_reserve_is_between_nothing_and_the_gross(paid, case, treaties, loads, data):
    programme = Programme(treaties, data.draw(arrays(bool, (len(treaties), 3))))
    assume(not any(overplaced(programme.among(places)) for places, _ in programme.eras))
    origin = np.arange(6) % 3
    gross_case = np.bincount(origin, case)
    ibnr = np.where(loads < 0, loads * gross_case, 100 * loads)
    by_claim = programme.ceded(Slice(paid + case), origin) - programme.ceded(Slice(paid), origin)
    ceded_case = np.array([np.bincount(origin, row) for row in by_claim])
    shares = programme.ibnr_shares(Slice(paid), Slice(paid + case), 0.0)
    ceded = (ceded_case + ceded_ibnr(ibnr, shares, gross_case, ceded_case)).sum(axis=0)
    assert (ceded >= -1e-6).all()
    assert (ceded <= gross_case + ibnr + 1e-6).all()


@given(CLAIMS, CLAIMS, SHARES)
def test_a_quota_share_alone_takes_its_share_of_ibnr(paid, case, share):
    programme = Programme([Treaty(share)], np.array([[True, False]]))
    assert programme.ibnr_shares(Slice(paid), Slice(paid + case), 0.0) == pytest.approx(np.array([[share, 0]]))


def test_ibnr_is_ceded_as_case_reserves_are_then_as_incurred_and_then_as_the_next_unit_would_be():
    programme = Programme([Treaty(1.0, 100), Treaty(0.2)], np.ones((2, 1), dtype=bool))

    def shares(paid, incurred):
        return programme.ibnr_shares(Slice(np.array(paid, float)), Slice(np.array(incurred, float)), 100.0)[:, 0]

    assert shares([50, 0], [150, 100]) == pytest.approx([0.25, 0.15])
    assert shares([150, 100], [150, 100]) == pytest.approx([0.2, 0.16])
    assert shares([], []) == pytest.approx([1, 0])


def test_a_tower_may_be_shared_or_stacked_but_not_placed_twice():
    assert overplaced([Treaty(0.6, 100, 100), Treaty(0.4, 100, 100), Treaty(1, 200)]) is None
    assert overplaced([Treaty(1, 100), Treaty(0.5), Treaty(1, 100)]) is None
    assert overplaced([Treaty(1, 100, 150), Treaty(0.1, 200)]) == (200, [0, 1])


@given(arrays(float, (2, 4), elements=SIZES), st.floats(-0.02, 0.2), st.sampled_from([0.25, 0.5, 1, 3]))
def test_an_unchanged_flat_rate_changes_nothing(payments, rate, years):
    curve = YieldCurve.flat(rate)
    assert rate_change(payments, np.arange(4) + 0.5, curve, curve, years) == pytest.approx(np.zeros(2), abs=1e-8)


@given(arrays(float, (1, 4), elements=SIZES), arrays(float, 4, elements=st.floats(0, 0.1)), st.floats(0, 0.1))
def test_when_payments_go_as_foreseen_finance_explains_the_whole_change_in_the_discount(payments, rates, new_rate):
    times = np.arange(4) + 0.5
    old, new = YieldCurve(np.arange(1.0, 5), rates), YieldCurve.flat(new_rate)
    left, left_times = payments[:, 1:], times[1:] - 1
    change = payments @ (1 - old.factors(times)) - left @ (1 - new.factors(left_times))
    finance = unwinding(payments, times, old, 1) + rate_change(left, left_times, old, new, 1)
    assert finance == pytest.approx(change, abs=1e-8)


@given(arrays(float, (5, 3), elements=SIZES), arrays(float, (5, 3), elements=SIZES), arrays(bool, 3))
def test_four_quarters_add_up_to_the_year_and_each_balances(reserves, paid, current):
    def rolled(start, end):
        return Movement(reserves[start], reserves[end], paid[end] - paid[start]).row(current)

    year = rolled(0, 4)
    assert sum(rolled(start, start + 1) for start in range(4))[1:-1].tolist() == year[1:-1].tolist()
    assert year[:5].sum() - year[5:7].sum() == year[7]
    ultimate = reserves + paid
    assert year[1] == (ultimate[4] - ultimate[0])[current].sum()


def test_an_old_year_that_leaves_the_data_keeps_what_it_had_paid():
    paid = np.array([[10, 14, 0], [5, 9, 12], [1, 2, 3], [0, 1, 2], [0, 0, 1]], dtype=float)
    case = np.array([[6, 1, 0], [8, 5, 1], [0, 0, 0], [0, 0, 0], [0, 0, 0]], dtype=float)
    dropped = np.zeros((5, 3), dtype=bool)
    dropped[0, 2] = True
    older = dict(zip(COLUMNS, development_table(History(paid, case, 0 * case, dropped))[:, 0], strict=True))
    assert older["paid"].tolist() == [0, 8, 11]
    assert older["ultimate"].tolist() == [14, 14, 12]
    assert (older["one_year"][2], older["two_year"][2]) == (-2, -2)

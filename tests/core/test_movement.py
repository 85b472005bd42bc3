"""The split of a change, on figures small enough to follow by hand."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from reservecli.core.development.pattern import Pattern
from reservecli.core.movement.component import Component
from reservecli.core.movement.position import Position
from reservecli.core.movement.split import split
from tests.triangles import random_triangles, to_triangle

PATTERN = Pattern(np.array([12, 24, 36]), np.array([0.5, 0.8, 1.0]))
PRIOR = np.array([120.0])


def position(amounts, *components, pattern=PATTERN, exposure=None, incurred=None, load=0.0):
    triangle, incurred = to_triangle(amounts, exposure=exposure), incurred and to_triangle(incurred)
    used = [incurred if part.incurred else triangle for part in components]
    parts = [part.weighted(part.ultimate(on.latest, on.latest_age)) for part, on in zip(components, used, strict=True)]
    return Position(triangle, sum(parts) + load, pattern, components, incurred)


@pytest.mark.parametrize(
    ("component", "expected", "experience"),
    [
        pytest.param(Component(PATTERN), 30, 96 / 0.8 - 100, id="chain ladder"),
        pytest.param(Component(PATTERN, prior=PRIOR), 36, 46 - 36, id="Bornhuetter-Ferguson"),
        pytest.param(Component(PATTERN, prior=PRIOR, iterations=2), 33, 96 + 0.2 * 120 - 105, id="Benktander"),
        pytest.param(Component(PATTERN, prior=PRIOR, iterations=0), 42, 0, id="expected loss ratio"),
    ],
)
def test_each_method_takes_a_surprise_in_its_own_way(component, expected, experience):
    moved = split(position([[50]], component), position([[50, 96]], component))
    assert moved.figures["actual"] == [46]
    assert moved.figures["expected"] == pytest.approx([expected])
    assert moved.ultimate["experience"] == pytest.approx([experience])
    assert moved.ultimate["assumptions"] == [0]


def test_a_blend_of_paid_and_incurred_methods_reads_each_from_its_own_triangle():
    reported = Pattern(np.array([12, 24]), np.array([0.8, 1.0]))
    parts = Component(PATTERN, 0.25), Component(reported, 0.75, incurred=True)
    moved = split(position([[50]], *parts, incurred=[[80]]), position([[50, 88]], *parts, incurred=[[80, 96]]))
    assert moved.ultimate["experience"] == pytest.approx([0.25 * 10 + 0.75 * -4])
    assert moved.ultimate["assumptions"] == [0]
    assert moved.figures["expected"] == pytest.approx([30])
    assert [*moved.figures["expected_incurred"], *moved.figures["actual_incurred"]] == pytest.approx([20, 16])


def test_a_method_with_no_weight_needs_no_figure():
    parts = Component(PATTERN, np.array([1.0])), Component(PATTERN, np.array([0.0]), np.array([np.nan]))
    assert split(position([[50]], *parts), position([[50, 96]], *parts)).ultimate["experience"] == pytest.approx([20])


@pytest.mark.parametrize(("prior", "effect"), [(None, 20), (PRIOR, 10)])
def test_a_restated_amount_is_neither_emergence_nor_experience(prior, effect):
    part = Component(PATTERN, prior=prior)
    moved = split(position([[50]], part), position([[60, 96]], part))
    assert (moved.figures["restatement"], moved.figures["actual"]) == ([10], [36])
    assert moved.ultimate["restated"] == pytest.approx([effect])
    assert moved.reserve["restated"] == pytest.approx([effect - 10])
    assert moved.ultimate["experience"] == moved.ultimate["assumptions"] == [0]


def test_restated_exposure_moves_a_prior_and_leaves_an_override():
    old = position([[50]], Component(PATTERN, prior=PRIOR), exposure=[200])
    new = position([[50]], Component(PATTERN, prior=PRIOR * 1.1), exposure=[220])
    assert split(old, new).ultimate["restated"] == pytest.approx([6])
    override = position([[50]], Component(PATTERN, prior=PRIOR, iterations=0, on_exposure=False), exposure=[200])
    assert split(override, new).ultimate["restated"] == [0]


def test_withdrawn_cells_are_restatement():
    moved = split(position([[50, 96]], Component(PATTERN)), position([[50]], Component(PATTERN)))
    assert moved.ultimate["restated"] == pytest.approx([-20])
    assert moved.figures["actual"] == moved.figures["expected"] == moved.ultimate["experience"] == [0]


def test_what_the_components_leave_unexplained_has_run_off_by_the_end():
    moved = split(position([[50]], Component(PATTERN), load=7), position([[50, 80, 103]], Component(PATTERN)))
    assert moved.figures["expected"] == pytest.approx([57])
    assert moved.ultimate["experience"] == pytest.approx([-4])
    assert moved.ultimate["assumptions"] == [0]


def test_a_pattern_that_overshoots_still_expects_emergence_from_a_nil_reserve():
    hump = Pattern(np.array([12, 24, 36]), np.array([1.0, 1.1, 1.0]))
    moved = split(position([[50]], Component(hump), pattern=hump), position([[50, 55]], Component(hump), pattern=hump))
    assert moved.figures["expected"] == pytest.approx([5])
    assert moved.ultimate["experience"] == [0]


@pytest.mark.parametrize(("prior", "newly_earned", "experience"), [(None, 50, 10), (np.array([60.0]), 60, 5 - 8)])
def test_accidents_earned_since_the_old_valuation_are_new_business(prior, newly_earned, experience):
    pattern = Pattern(np.array([6, 12, 24]), np.array([0.1, 0.5, 1.0]))
    part = Component(pattern, prior=prior, earned_only=True)
    whole = to_triangle([[55]], exposure=[200])
    half = replace(to_triangle([[10]], exposure=[100]), ages=np.array([6]), valuation=whole.valuation - 6)
    old = Position(half, part.ultimate(half.latest, half.latest_age, 0.5), pattern, [part])
    moved = split(old, Position(whole, old.ultimate + newly_earned + experience, pattern, [part]))
    assert moved.ultimate["new_origins"] == moved.reserve["new_origins"] == pytest.approx([newly_earned])
    assert moved.ultimate["experience"] == pytest.approx([experience])
    assert moved.ultimate["restated"] == moved.ultimate["assumptions"] == [0]


@given(random_triangles(), st.integers(0, 2**32), st.sampled_from([0, 1, 2]))
def test_the_causes_add_up_whatever_changes(amounts, seed, iterations):
    generator = np.random.default_rng(seed)

    def estimate(triangle):
        size = len(triangle.starts)
        pattern = Pattern(triangle.ages, generator.uniform(0.2, 1.1, len(triangle.ages)))
        weight = generator.random(size)
        parts = Component(pattern, weight), Component(pattern, 1 - weight, generator.uniform(0, 3000, size), iterations)
        return Position(triangle, generator.uniform(0, 3000, size), pattern, parts)

    old = estimate(to_triangle([row[:-1] for row in amounts[:-1]]))
    new = estimate(to_triangle([[cell * generator.choice([1, 1.1]) for cell in row] for row in amounts[1:]], 2020))
    for pair in ((old, new), (old, None), (None, new)):
        moved = split(*pair)
        for causes in (moved.ultimate, moved.reserve):
            assert sum(causes[name] for name in causes if name != "new") == pytest.approx(causes["new"], abs=1e-8)
    assert split(old, new).ultimate["dropped_origins"][0] == -old.ultimate[0]

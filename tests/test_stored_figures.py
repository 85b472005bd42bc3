"""No figure of an example moves by accident. If one should move, run `make figures` and say why in the commit."""

import io

import pandas as pd
import pytest

from tests.stored_figures import EXAMPLES, FOLDER, computed, differences, stored


def parsed(text):
    return pd.read_csv(io.StringIO(text), skip_blank_lines=False)


@pytest.mark.parametrize("example", EXAMPLES)
def test_every_table_of_the_example_is_as_stored(example):
    old = stored(example)
    new = computed(example)
    assert sorted(new) == sorted(old)
    moved = [f"{name}: {problem}" for name in old for problem in differences(parsed(old[name]), parsed(new[name]))]
    assert not moved


def test_nothing_is_stored_for_an_example_that_has_gone():
    assert sorted(path.name for path in FOLDER.iterdir()) == EXAMPLES


@pytest.mark.parametrize(
    "changed",
    [
        "origin,reserve\n1996,1000.001\n1997,\n",
        "origin,reserve\n1996,1000\n1997,0\n",
        "origin,reserve\n1996Q1,1000\n1997,\n",
        "origin,reserve\n1996,1000\n",
        "origin,ultimate\n1996,1000\n1997,\n",
    ],
)
def test_a_moved_figure_a_filled_blank_a_label_a_row_and_a_column_are_all_seen(changed):
    table = parsed("origin,reserve\n1996,1000\n1997,\n")
    assert not differences(table, table)
    assert differences(table, parsed(changed))

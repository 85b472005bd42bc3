"""The example study of the first release still gives the figures that it gave then."""

import pandas as pd
from pytest import approx

from tests.support import REFERENCE, pick, study

FOLDER = REFERENCE / "released_quarter_end"


def test_its_totals_are_as_released():
    results = study(FOLDER / "quarter_end.yaml")
    released = pd.read_csv(FOLDER / "totals.csv")
    assert set(results) == set(released.analysis)
    for row in released.itertuples():
        assert pick(results[row.analysis]["totals"], row.column, line=row.line) == approx(row.value, rel=1e-7), row

import shutil

import pytest

from tests.support import REFERENCE


@pytest.fixture(autouse=True)
def _in_a_copy_of_the_cases(_plain_surroundings, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(REFERENCE / "quarter-end", tmp_path / "cases"))

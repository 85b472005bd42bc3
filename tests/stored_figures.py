"""Every table of every example config, as last agreed. `make figures` rewrites them.

A figure may move only on purpose, with the reason in the commit.
"""

import os
import shutil
import sys

import numpy as np

from tests.support import REFERENCE, ROOT, study

FOLDER = REFERENCE / "examples"
EXAMPLES = sorted(path.stem for path in (ROOT / "configs").glob("*.yaml"))

TOLERANCE = 1e-7
"""Of a figure, or of a thousandth of the largest in its column. It allows for another processor's rounding."""


def computed(example):
    """The example's tables as CSV text, by file name. Messages are prose, and are left out."""
    texts = {}
    for analysis, tables in study(f"configs/{example}.yaml").items():
        for name, table in tables.items():
            if name == "status":
                table = table.drop(columns="message")
            texts[f"{analysis}.{name}.csv"] = table.to_csv(index=False, float_format="%.10g", lineterminator="\n")
    return texts


def stored(example):
    return {path.name: path.read_text(encoding="utf-8") for path in (FOLDER / example).glob("*.csv")}


def differences(old, new):
    """How one table departs from another, in words."""
    if list(old.columns) != list(new.columns):
        return [f"the columns were {list(old.columns)} and are {list(new.columns)}"]
    if len(old) != len(new):
        return [f"there were {len(old)} rows and are {len(new)}"]
    problems = []
    for column in old.columns:
        moved = np.flatnonzero(~_same(old[column], new[column]))
        if len(moved):
            row = moved[0]
            problems.append(f"{column} was {old[column][row]} and is {new[column][row]} in row {row + 1}")
    return problems


def _same(old, new):
    both_blank = old.isna() & new.isna()
    if old.dtype.kind not in "if" or new.dtype.kind not in "if":
        return both_blank | (old == new)
    scale = np.maximum(old.abs(), 1e-3 * old.abs().max())
    return both_blank | ((old - new).abs() <= TOLERANCE * scale + 1e-8)


def rewrite(examples):
    os.chdir(ROOT)
    for example in examples:
        texts = computed(example)
        folder = FOLDER / example
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        for name, text in texts.items():
            (folder / name).write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    rewrite(sys.argv[1:] or EXAMPLES)

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from reservecli.study.adopt.yaml_text import rewrite
from reservecli.study.config.document import parse_value


@pytest.mark.parametrize(
    ("text", "new", "expected"),
    [
        ("a:   1   # why\nb: [ x ]", {"a": 2, "b": ["x"]}, "a: 2   # why\nb: [ x ]"),
        ("a: {b: 1}  # c\n", {"a": {"b": 1, "c": "007"}}, 'a: {b: 1, c: "007"}  # c\n'),
        ("a:\r\n    b: 1 # c\r\n\r\n# d\r\n", {"a": {"b": 1, "e": 2}}, "a:\r\n    b: 1 # c\r\n    e: 2\r\n\r\n# d\r\n"),
        ("a:\n  b: |\n    c\n\nd: 1\n", {"a": {"b": "c\n", "e": 2}, "d": 1}, "a:\n  b: |\n    c\n  e: 2\n\nd: 1\n"),
        ("a:\n  b:\n  - 1\n  - 2 # c\n", {"a": {"b": [2, 3]}}, "a:\n  b:\n  - 2 # c\n  - 3\n"),
        ("a: &x {b: 1}\nc: *x\n", {"a": {"b": 2}, "c": {"b": 1}}, "a: &x {b: 2}\nc: {b: 1}\n"),
        ("a: &x {b: 1}\nc: *x\n", {"a": {"b": 1}, "c": {"b": 2}}, "a: &x {b: 1}\nc: {b: 2}\n"),
        ("a: &x {b: 1}\nc:\n  <<: *x\n", {"a": {"b": 1}, "c": {"b": 2}}, "a: &x {b: 1}\nc:\n  <<: *x\n  b: 2\n"),
    ],
)
def test_only_what_changes_is_touched(text, new, expected):
    assert rewrite(text, new) == expected


NAMES = st.sampled_from(["a", "b", "12", "12-24", "x: y"])
SCALARS = st.sampled_from([None, True, 3, 1.5, 1e-7, "no", "007", "a, b", "#é\n", "- x", "null", "😀"])
VALUES = st.recursive(SCALARS, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(NAMES, inner), max_leaves=8)
CONFIGS = st.dictionaries(NAMES, VALUES, min_size=1)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(CONFIGS, CONFIGS, st.sampled_from([True, False, None]), st.sampled_from(["\n", "\r\n", "\r"]))
def test_any_change_reads_back_as_meant(old, changes, flow, ending):
    shared = {"c": old, "d": old}  # Dumped with an anchor.
    text = yaml.safe_dump(shared, default_flow_style=flow, line_break=ending, width=30)
    new = {"c": changes, "d": old, "e": changes}
    assert parse_value(rewrite(text, new), "") == new

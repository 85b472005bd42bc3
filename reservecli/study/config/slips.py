"""Slips of typing that YAML reads as something else: a colon with no space after it, and a comma inside a number."""

import re
from collections.abc import Sequence
from typing import Any

import yaml

NUMBER_FIX = "Write decimals with a point, and no thousands separators."

_COMMA_NUMBER = re.compile(r"[-+]?([0-9][0-9.]*,[0-9]+|[0-9]{1,3}(,[0-9]{2,3})+(\.[0-9]+)?) ?%?")
_DECIMAL_COMMA = re.compile(r"-?[0-9],[0-9]+ ?%?")
_LEADING_ZERO = re.compile(r"[0-9],0[0-9]")
_TIGHT_COLON = re.compile(r"([\w.-]+):(?![\\/])([^ ].*)")
"""A slash after the colon is a drive or an address."""
_ESCAPED_PATH = re.compile(r'"([A-Za-z]:|\.\.?)\\[^\\]')
_PATH_FIX = "In double quotes a backslash starts an escape. Write a Windows path in single quotes, or with /."


class SplitNumbers(list[Any]):
    """A list such as `[1,05]`. As codes its items are sound; as numbers they are the pieces of `number`."""

    number = ""


def hint_for(value: object) -> str:
    """A sentence to add to the refusal of a value, with a space before it, if the value looks like a slip."""
    if not isinstance(value, str):
        return ""
    if _COMMA_NUMBER.fullmatch(value):
        return f" {NUMBER_FIX}"
    if pair := _TIGHT_COLON.fullmatch(value):
        return f" {_space_fix(pair[1], pair[2])}"
    return ""


def _space_fix(key: str, rest: str) -> str:
    # Text that is pasted from a page or a mail may have a non-breaking space, which looks like any other.
    space = "an ordinary space, not a non-breaking one," if rest[:1].isspace() else "a space"
    return f"Put {space} after the colon: '{key}: {rest.strip()}'."


def syntax_hint(error: yaml.MarkedYAMLError) -> str:
    """The same for text that is not YAML at all."""
    if "'\\t'" in (error.problem or ""):
        return " Indent with spaces, not tabs."
    if "double-quoted" in (error.context or "") and "escape" in (error.problem or ""):
        return f" {_PATH_FIX}"
    mark = error.context_mark or error.problem_mark
    if mark is None or mark.buffer is None:
        return ""
    # The parser runs such a line together with the next, and may only then find that it cannot go on.
    for line in mark.buffer.rstrip("\0").splitlines()[max(mark.line - 1, 0) : mark.line + 1]:
        text = line.strip().removeprefix("- ")
        if _TIGHT_COLON.fullmatch(text):
            return hint_for(text)
    return ""


def escaped_path(node: yaml.ScalarNode) -> str | None:
    r"""The problem with a path such as "C:\temp\new.csv", which holds a tab and a line break."""
    if node.style != '"' or node.value.isprintable():
        return None
    written = _source(node)[node.start_mark.pointer : node.end_mark.pointer]
    if not _ESCAPED_PATH.match(written):
        return None
    return f"{written} is not read as a path. {_PATH_FIX}"


def lacks_colon(value: yaml.Node) -> bool:
    """Whether this value, in braces, stands for a key with no colon. YAML makes it null, as it does for `{key: }`."""
    start = value.start_mark
    return start.index == value.end_mark.index and _source(value)[start.pointer - 1] != ":"


def bare_key_problem(mapping: yaml.MappingNode, key: yaml.ScalarNode) -> str:
    """What was probably meant by a key in braces that has no colon."""
    keys_and_values = []
    for name, value in mapping.value:
        keys_and_values += [name] if lacks_colon(value) else [name, value]
    run = next(run for run in _runs(keys_and_values) if key in run)
    pieces = [node.value for node in run]
    if len(pieces) > 1 and _COMMA_NUMBER.fullmatch(number := ",".join(_numeric_ends(pieces, run.index(key)))):
        return f"'{number}' is not one number, because in braces a comma starts the next key. {NUMBER_FIX}"
    if ":" in key.value:
        name, _, rest = key.value.partition(":")
        return f"'{key.value}' is read as a key with no value. {_space_fix(name, rest)}"
    return (
        f"'{key.value}' is read as a key with no value. In braces, write `key: value`, with a list in [ ], text that "
        "has a comma in quotes, and decimals with a point."
    )


def _numeric_ends(pieces: Sequence[str], position: int) -> Sequence[str]:
    """The piece before a bare key, the key, and the pieces after it for as long as they are digits."""
    end = position + 1
    while end < len(pieces) and re.fullmatch(r"[0-9]{3}(\.[0-9]+)?", pieces[end]):
        end += 1
    return pieces[max(position - 1, 0) : end]


def split_number(sequence: yaml.SequenceNode) -> str | None:
    """A number with a comma that a list in brackets seems to hold.

    `[1,85]` cannot be told from `[8,15]`. But no number is written 05 or 000, as in `[1,05]` and `[250,000]`, and the
    spaces of `[1,85, 1,20]` show which commas separate the items.
    """
    runs = _runs(sequence.value)
    joined = [",".join(node.value for node in run) for run in runs if len(run) > 1]
    for text in joined:
        if _LEADING_ZERO.search(text):
            return text
    on_one_line = sequence.start_mark.line == sequence.end_mark.line
    if on_one_line and len(joined) > 1 and all(_DECIMAL_COMMA.fullmatch(text) for text in joined):
        return joined[0]
    return None


def _runs(nodes: Sequence[yaml.Node]) -> list[list[yaml.Node]]:
    """The nodes, with unquoted values that only a comma separates grouped together."""
    runs: list[list[yaml.Node]] = []
    for node in nodes:
        if runs and _comma_between(runs[-1][-1], node):
            runs[-1].append(node)
        else:
            runs.append([node])
    return runs


def _comma_between(left: yaml.Node, right: yaml.Node) -> bool:
    if not all(isinstance(node, yaml.ScalarNode) and not node.style for node in (left, right)):
        return False
    end = left.end_mark
    return right.start_mark.index == end.index + 1 and _source(left)[end.pointer] == ","


def _source(node: yaml.Node) -> str:
    """The text that the pointers of the node's marks count in."""
    return node.start_mark.buffer or ""

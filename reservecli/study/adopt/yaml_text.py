"""Changes the values in a YAML text and leaves every other character as it was.

Loading and dumping, even with a library that keeps comments, would indent and fold the whole file afresh. Here the
parser only says where each value stands. One edit is made at a time, and the text is parsed again for the next.
"""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import yaml

from reservecli.errors import InputError
from reservecli.settings import Written
from reservecli.study.config.document import parse_value

_WIDTH = 100
_PLAIN = re.compile(r"\w([\w./ -]*[\w.])?")

Edit = tuple[int, int, str]
"""From where to where, and the text to put there."""


@dataclass(eq=False)
class _Node:
    start: int
    end: int
    """That of its last character, which for a block comes before any comments that follow it."""
    anchor: str | None = None
    alias: str | None = None
    kind: type | None = None
    """`dict` or `list`, if it is written out as one."""
    flow: bool = False
    text: str = ""
    children: list["_Node"] = field(default_factory=list)
    """Of a mapping, the keys and values in turn."""


def rewrite(text: str, new: dict[str, Any]) -> str | None:
    """A text that reads as `new`. None if this one is written in a way that these edits cannot follow."""
    ending = next((ending for ending in ("\r\n", "\n", "\r") if ending in text), "\n")
    for _ in range(10 * _size(new)):
        try:
            old = parse_value(text, "the config")
        except InputError:
            return None
        if old == new:
            return text
        root = _parse(text)
        editor = _Editor(text)
        edit = editor.first_edit(root, old, new, None, 0)
        if edit is None:
            return None
        start, end, replacement = _unshared(root, old, edit, editor.entered) or edit
        text = text[:start] + replacement.replace("\n", ending) + text[end:]
    return None


def _size(value: Any) -> int:
    items = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return 1 + sum(map(_size, items))


def _parse(text: str) -> _Node:
    stack = [_Node(0, 0)]
    for event in yaml.parse(text, yaml.SafeLoader):
        assert event.start_mark and event.end_mark
        if isinstance(event, yaml.CollectionEndEvent):
            node = stack.pop()
            node.end = event.end_mark.index if node.flow else node.children[-1].end
        elif isinstance(event, yaml.NodeEvent):
            node = _Node(event.start_mark.index, event.end_mark.index)
            stack[-1].children.append(node)
            if isinstance(event, yaml.AliasEvent):
                node.alias = event.anchor
                continue
            node.anchor = event.anchor
            if isinstance(event, yaml.ScalarEvent):
                node.text = event.value
                if event.style in ("|", ">"):
                    node.end = len(text[: node.end].rstrip())
            elif isinstance(event, yaml.CollectionStartEvent):
                node.kind = dict if isinstance(event, yaml.MappingStartEvent) else list
                node.flow = bool(event.flow_style)
                stack.append(node)
    return stack[0].children[0]


def _walk(node: _Node, value: Any) -> Iterator[tuple[_Node, Any]]:
    """Each node with what it reads as. That is not kept for what stands under a merge key."""
    yield node, value
    if node.kind is list:
        for index, child in enumerate(node.children):
            yield from _walk(child, None if value is None else value[index])
    elif node.kind is dict:
        for key, child in zip(node.children[::2], node.children[1::2], strict=True):
            yield from _walk(child, None if value is None else value.get(key.text))


def _unshared(root: _Node, old: Any, edit: Edit, entered: list[_Node]) -> Edit | None:
    """Before an anchored value changes, each alias of it is written out, so that it keeps its meaning."""
    nodes = list(_walk(root, old))
    anchored = [(node, value) for node, value in nodes if node.anchor]
    touched = {node.anchor: value for node, value in anchored if node in entered or edit[0] <= node.start < edit[1]}
    for node, _ in nodes:
        if node.alias in touched and node.start >= edit[1]:
            return node.start, node.end, _flow(touched[node.alias])
    return None


class _Editor:
    def __init__(self, text: str) -> None:
        self.text = text
        self.entered: list[_Node] = []

    def first_edit(self, node: _Node, old: Any, new: Any, key: _Node | None, depth: int) -> Edit | None:
        """`key` is the one that `node` is the value of, in a block mapping."""
        self.entered.append(node)
        edit = None
        if node.kind is dict and isinstance(new, dict) and old and new:
            edit = self._in_mapping(node, old, new, depth)
        elif node.kind is list and isinstance(new, list) and old and new:
            edit = self._in_list(node, old, new, depth)
        if edit or not depth:
            return edit
        if key is None:
            return node.start, node.end, _flow(new)
        lines = _entry("", new, self._column(key.start))
        if len(lines) == 1:
            return key.end, node.end, lines[0].lstrip()
        # A comment after the old value stays on the key's line.
        stop = self._line_end(node.end)
        return key.end, stop, ":" + "\n".join([self.text[node.end : stop], *lines[1:]])

    def _in_mapping(self, node: _Node, old: dict[str, Any], new: dict[str, Any], depth: int) -> Edit | None:
        keys, values = node.children[::2], node.children[1::2]
        names = [key.text for key in keys]
        for name, value in new.items():
            if name in old and old[name] == value:
                continue
            if name not in names:
                if node.flow:
                    return self._append_flow(node, f"{_key(name)}: {_flow(value)}")
                return self._append_lines(node, _entry(_key(name), value, self._column(keys[0].start)))
            at = names.index(name)
            if node.flow and values[at].start == values[at].end:
                return keys[at].end, values[at].end, f": {_flow(value)}"
            return self.first_edit(values[at], old[name], value, None if node.flow else keys[at], depth + 1)
        gone = [name for name in old if name not in new]
        if gone[0] not in names or "<<" in names:
            return None
        spans = [(key.start, value.end) for key, value in zip(keys, values, strict=True)]
        return self._remove(node, spans, names.index(gone[0]))

    def _in_list(self, node: _Node, old: list[Any], new: list[Any], depth: int) -> Edit | None:
        starts = [item.start if node.flow else self.text.rfind("-", 0, item.start) for item in node.children]
        for at, (before, after) in enumerate(zip(old, new, strict=False)):
            if before == after:
                continue
            # A rule of `segments`, or an analysis, stays the one that it was, and so does an origin's item.
            if depth == 1 or len(old) == 1 or (len(old) <= len(new) and _same_origin(before, after)):
                return self.first_edit(node.children[at], before, after, None, depth + 1)
            break
        else:
            at = min(len(old), len(new))
        if at < len(old):
            return self._remove(node, list(zip(starts, (item.end for item in node.children), strict=True)), at)
        if node.flow:
            return self._append_flow(node, _flow(new[at]))
        return self._append_lines(node, _item(new[at], self._column(starts[0])))

    def _append_flow(self, node: _Node, text: str) -> Edit:
        end = node.children[-1].end
        return end, end, f", {text}"

    def _append_lines(self, node: _Node, lines: list[str]) -> Edit:
        end = self._line_end(node.end)
        return end, end, "".join(f"\n{line}" for line in lines)

    def _remove(self, node: _Node, spans: list[tuple[int, int]], at: int) -> Edit:
        start, end = spans[at]
        line_start = start - self._column(start)
        if not node.flow and not self.text[line_start:start].strip():
            return len(self.text[: line_start - 1].removesuffix("\r")), self._line_end(end), ""
        if at + 1 < len(spans):
            return start, spans[at + 1][0], ""
        return spans[at - 1][1], end, ""

    def _column(self, index: int) -> int:
        return index - max(self.text.rfind(ending, 0, index) for ending in "\r\n") - 1

    def _line_end(self, index: int) -> int:
        return index + len(re.split(r"[\r\n]", self.text[index:], maxsplit=1)[0])


def _same_origin(one: Any, other: Any) -> bool:
    return (
        isinstance(one, dict) and isinstance(other, dict) and "origin" in one and one["origin"] == other.get("origin")
    )


def _key(name: str) -> str:
    return name if _PLAIN.fullmatch(name) else _flow(name)


def _flow(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_key(name)}: {_flow(item)}" for name, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if isinstance(value, Written):
        return value.text
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    if not isinstance(value, str):
        return json.dumps(value)
    # Quoted unless every YAML reader takes it for text.
    if _PLAIN.fullmatch(value) and value[0].isalpha() and yaml.safe_load(value) == value:
        return value
    return yaml.safe_dump(str(value), default_style='"', allow_unicode=True, width=float("inf")).strip()


def _fits(value: Any, used: int) -> bool:
    """Whether it reads well on one line: it is no block of blocks, and short."""
    if not isinstance(value, dict | list):
        return True
    items = value.values() if isinstance(value, dict) else value
    nested = any(isinstance(item, dict | list) for item in items)
    return not value or (not nested and used + len(_flow(value)) <= _WIDTH)


def _entry(key: str, value: Any, indent: int) -> list[str]:
    start = f"{' ' * indent}{key}:"
    if _fits(value, len(start)):
        return [f"{start} {_flow(value)}"]
    if isinstance(value, dict):
        return [start, *(line for name, item in value.items() for line in _entry(_key(name), item, indent + 2))]
    return [start, *(line for item in value for line in _item(item, indent + 2))]


def _item(value: Any, indent: int) -> list[str]:
    if _fits(value, indent + 2) or not isinstance(value, dict):
        return [f"{' ' * indent}- {_flow(value)}"]
    first, *rest = [line for name, item in value.items() for line in _entry(_key(name), item, indent + 2)]
    return [f"{' ' * indent}- {first.lstrip()}", *rest]

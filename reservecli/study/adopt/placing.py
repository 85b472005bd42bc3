"""Puts a segment's new settings where they reach that segment of that analysis, and win."""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

from reservecli.analyses.ultimates.exhibit_edits import Changes
from reservecli.inputs.table import simplify
from reservecli.results import Key
from reservecli.study.config.plan import Entry, Rule
from reservecli.study.config.validation import Layer, as_block, merge


def written_settings(entry: Entry, by: Sequence[str], key: Key) -> dict[str, Any]:
    """A segment's settings as the config spells them."""
    return _merged(_layers(entry, entry.rules_for(by, key)))


def place(data: dict[str, Any], entry: Entry, by: Sequence[str], key: Key, changes: Changes) -> None:
    """Change `data`, which is the config that `entry` was planned from, less any flags."""
    rules = entry.rules_for(by, key)
    if not by:
        path = entry.path
    elif own := _own_rule(entry, rules, by):
        path = (*own.path, entry.name)
    else:
        data["segments"] = [*(data.get("segments") or []), {"where": dict(zip(by, key, strict=True))}]
        path = ("segments", len(data["segments"]) - 1, entry.name)
    below = _merged([(at, block) for at, block in _layers(entry, rules) if at != path])
    holder: Any = data
    for step in path[:-1]:
        holder = holder[step]
    if isinstance(holder, dict) and holder.get(path[-1]) is None:
        holder[path[-1]] = {}
    for setting_path, value in changes.items():
        _assign(holder[path[-1]], below, setting_path, value)


def key_in_force(entry: Entry, by: Sequence[str], key: Key, name: str) -> str:
    """The key for `--set` of the setting that wins for a segment."""
    paths = [path for path, block in _layers(entry, entry.rules_for(by, key)) if name in block]
    return ".".join(map(str, (*paths[-1], name)))


def _own_rule(entry: Entry, rules: Sequence[Rule], by: Sequence[str]) -> Rule | None:
    """The rule for this segment alone, if no later one could overrule it."""
    for rule in reversed(rules):
        if _is_only_for(rule, by):
            return rule
        if any(entry.layers_of(rule)):
            break
    return None


def _layers(entry: Entry, rules: Sequence[Rule]) -> list[Layer]:
    return [*entry.layers, *(layer for rule in rules for layer in entry.layers_of(rule))]


def _merged(layers: Sequence[Layer]) -> dict[str, Any]:
    return reduce(merge, (block for _, block in layers), dict[str, Any]())


def _is_only_for(rule: Rule, by: Sequence[str]) -> bool:
    where = rule.settings.where
    return set(map(simplify, where)) == set(map(simplify, by)) and all(len(values) == 1 for values in where.values())


def _assign(block: dict[str, Any], below: Mapping[str, Any], path: Sequence[str], value: Any) -> None:
    """Make `block`, merged over `below`, come to `value` at `path`."""
    name = path[0]
    if len(path) > 1:
        if name in block and block[name] is None:
            below = {}
        block[name] = dict(block.get(name) or {})
        _assign(block[name], below.get(name, {}), path[1:], value)
    elif isinstance(value, dict) and name != "tail":
        inherited = as_block(name, below.get(name))
        own = as_block(name, block.get(name))
        given = {key: item for key, item in value.items() if key in own or inherited.get(key) != item}
        # Mappings merge key by key, so only a null takes an inherited key away.
        block[name] = given | {key: None for key in inherited if key not in value}
    else:
        block[name] = value

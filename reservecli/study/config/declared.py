"""Reads a layer of config beside its declaration, for the mistakes that validation cannot see.

A null is dropped when layers merge, so its key never reaches validation. And the pieces of a number that commas have
split are each a valid number.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from types import UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel, TypeAdapter, ValidationError

from reservecli.errors import suggestion
from reservecli.settings import choices_in, types_in
from reservecli.study.config.document import KeyPath
from reservecli.study.config.slips import NUMBER_FIX, SplitNumbers, hint_for


@dataclass(frozen=True)
class Mistake:
    path: KeyPath
    problem: str
    """What follows the name of the key in a message."""


def hidden_mistakes(annotations: list[Any], value: Any, path: KeyPath = ()) -> Iterator[Mistake]:
    """`annotations` are the types that the value may have: more than one where a setting has several forms."""
    if isinstance(value, SplitNumbers) and _takes_numbers(annotations):
        problem = f"holds '{value.number}', which is read as separate items. {NUMBER_FIX} Put a space between items."
        yield Mistake(path, problem)
    elif isinstance(value, list):
        for index, item in enumerate(value):
            yield from hidden_mistakes(annotations, item, (*path, index))
    elif isinstance(value, dict):
        blocks = [block for annotation in annotations for block in _blocks(annotation)]
        # Lists are not merged, so validation does see the nulls in them.
        merged = all(isinstance(part, str) for part in path)
        for key, item in value.items():
            if item is None and merged and blocks and not any(_has_key(block, key) for block in blocks):
                yield Mistake((*path, key), f"is not a setting.{_advice(blocks, key)}")
            elif isinstance(item, dict | list):
                yield from hidden_mistakes(_types_under(blocks, key), item, (*path, key))


def _takes_numbers(annotations: list[Any]) -> bool:
    kinds = {kind for annotation in annotations for kind in types_in(annotation)}
    # A block with a short form, such as [low, high], names neither text nor numbers.
    return bool(kinds) and (int in kinds or float in kinds or str not in kinds)


def _blocks(annotation: Any) -> list[Any]:
    """The settings classes and the dict types that a mapping could be. One item may stand for a list of one."""
    origin = get_origin(annotation)
    if origin is Annotated:
        return _blocks(get_args(annotation)[0])
    if origin in (Union, UnionType, list, tuple):
        return [block for member in get_args(annotation) for block in _blocks(member)]
    if origin is dict or (isinstance(annotation, type) and issubclass(annotation, BaseModel)):
        return [annotation]
    return []


def _fields(block: Any) -> dict[str, Any]:
    if get_origin(block) is dict:
        return {}
    return {field.alias or name: field.annotation for name, field in block.model_fields.items()}


def _types_under(blocks: list[Any], key: str) -> list[Any]:
    types = []
    for block in blocks:
        if get_origin(block) is dict:
            types.append(get_args(block)[1])
        elif key in (fields := _fields(block)):
            types.append(fields[key])
    return types


def _has_key(block: Any, key: str) -> bool:
    if get_origin(block) is not dict:
        return key in _fields(block)
    try:
        TypeAdapter(get_args(block)[0]).validate_python(key)
    except ValidationError:
        return False
    return True


def _advice(blocks: list[Any], key: str) -> str:
    if hint := hint_for(key):
        return hint
    key_types = [get_args(block)[0] for block in blocks if get_origin(block) is dict]
    if any(int in types_in(key_type) for key_type in key_types):
        return " Give an age in months."
    names = [name for block in blocks for name in _fields(block)]
    names += [choice for key_type in key_types for choice in choices_in(key_type)]
    return f" {suggestion(key, dict.fromkeys(names))}"

"""Opens a result folder that anyone may have edited: nothing in it is used before it has been checked."""

import os
from datetime import date
from pathlib import Path, PurePosixPath
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError

from reservecli.errors import InputError
from reservecli.study.config.document import MOST_DEPTH
from reservecli.study.storage.folder import MANIFEST, read_manifest

M = TypeVar("M", bound=BaseModel)

_MOST_BYTES = 1_000_000_000


def _within_folder(name: str) -> str:
    path = PurePosixPath(name)
    if path.is_absolute() or ".." in path.parts or "\\" in name or ":" in name:
        raise ValueError("it leads out of the folder")
    return name


Digest = Annotated[str, Field(pattern=r"^[0-9a-f]{64}$")]
AnyPath = Annotated[str, Field(pattern=r"^[^\x00]+$", max_length=4096)]
Name = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$")]


class Stored(BaseModel):
    """Keys that a later release has added are passed over."""

    model_config = ConfigDict(extra="ignore", frozen=True, allow_inf_nan=False, defer_build=True)


class Ran(Stored):
    command: str
    by: tuple[str, ...] = ()
    settings: dict[str, Any] = Field(default_factory=dict)


class Compared(Stored):
    old: AnyPath
    new: AnyPath


class Record(Stored):
    """A manifest."""

    versions: dict[str, str]
    seed: int
    valuation: date | None = None
    config: dict[str, Any]
    whole_config: dict[str, Any] | None = None
    config_file: AnyPath | None = None
    compared: Compared | None = None
    analyses: Annotated[dict[Name, Ran], Field(min_length=1)]
    inputs: Annotated[dict[AnyPath, Digest], Field(max_length=100_000)]
    outputs: dict[Annotated[AnyPath, AfterValidator(_within_folder)], Digest]


def read_record(folder: Path) -> Record:
    path = folder / MANIFEST
    if os.path.exists(path) and not (path.is_file() and path.stat().st_size <= _MOST_BYTES):  # noqa: PTH110
        raise InputError(f"{path} is not a file that reservecli wrote. Restore it from a copy.")
    manifest = read_manifest(folder)
    if _nested(manifest, 2 * MOST_DEPTH):
        raise InputError(f"{path} is damaged: it is nested too deeply. Restore it from a copy.")
    return checked(Record, manifest, path)


def _nested(value: Any, levels: int) -> bool:
    items = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return any(not levels or _nested(item, levels - 1) for item in items)


def checked(model: type[M], content: Any, path: Path) -> M:
    """From JSON bytes, or from what they were parsed to."""
    try:
        return model.model_validate_json(content) if isinstance(content, bytes) else model.model_validate(content)
    except ValidationError as failure:
        first = failure.errors()[0]
        where = ".".join(str(part)[:80] for part in first["loc"] if part != "[key]")
        problem = first["msg"].removeprefix("Value error, ")
        raise InputError(f"{path} is damaged{where and f' at {where}'}: {problem}. Restore it from a copy.") from None


def output_path(folder: Path, name: str) -> Path | None:
    """A plain file inside the folder. A link to somewhere else, a pipe or a device is not one of ours."""
    path = folder / name
    inside = Path(os.path.realpath(path)).is_relative_to(os.path.realpath(folder))
    return path if inside and os.path.isfile(path) else None  # noqa: PTH113 (Path's raises for a name too long)

"""Writes a result folder so that a run which dies part-way cannot cost the earlier results.

New files are written to a hidden folder inside the destination. Only when all are complete are the earlier results
linked into a second hidden folder and the new files moved into place. The manifest goes first and comes back last, so
a folder that has one is whole. If the process is killed between those two moments, the next run to open the folder
puts the earlier results back. That touches only the files which had been replaced or removed, so a file that could
not be replaced, because it is open in Excel, cannot stop it too.
"""

import json
import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from hashlib import file_digest
from pathlib import Path, PurePosixPath
from typing import Any

from reservecli.errors import InputError
from reservecli.study.storage.locks import check_not_open, locked, undisturbed
from reservecli.study.storage.manifest import FORMAT_VERSION

MANIFEST = "manifest.json"
_STAGED, _EARLIER, _JOURNAL = ".reservecli-new", ".reservecli-earlier", ".reservecli-journal"
_RESTORING = ".reservecli-restoring"


def check_folder(folder: Path, overwrite: bool) -> None:
    """Refuse a destination before the work starts, rather than after it."""
    nearest = next((path for path in (folder, *folder.absolute().parents) if os.path.lexists(path)), None)
    if nearest is None:
        raise InputError(f"Cannot write to {folder}: there is no such drive or share. Choose another --out.")
    if not nearest.is_dir():
        raise InputError(f"Cannot write to {folder}: {nearest} is not a folder. Choose another --out.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"Cannot write to {folder}: {nearest} is not writable. Choose another --out.")
    if not overwrite and (folder / MANIFEST).exists():
        raise InputError(f"{folder} holds an earlier run. Add --overwrite to replace it, or choose another --out.")
    try:
        check_not_open(folder / name for name in _earlier_files(folder))
    except PermissionError as error:
        raise _not_written(folder, error) from None
    except (OSError, InputError):
        pass  # Another run may be replacing these files. Whatever else is wrong is found under the lock.


def read_manifest(folder: Path) -> dict[str, Any]:
    if (folder / _JOURNAL).exists():
        with suppress(OSError), locked(folder):
            _recover(folder)
    return _manifest_as_it_stands(folder)


def _manifest_as_it_stands(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    try:
        manifest = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{folder} is not a result folder: cannot read {MANIFEST} ({error.strerror}).") from None
    except (ValueError, RecursionError):
        manifest = None
    if not isinstance(manifest, dict) or not (
        isinstance(manifest.get("format_version"), int) and isinstance(manifest.get("outputs"), dict)
    ):
        raise InputError(f"{path} is damaged or was not written by reservecli. Move it, or choose another folder.")
    if manifest["format_version"] > FORMAT_VERSION:
        raise InputError(f"{folder} was written by a later reservecli (format {manifest['format_version']}). Upgrade.")
    return manifest


def write_folder(folder: Path, write: Callable[[Path], None], manifest: Mapping[str, Any], overwrite: bool) -> None:
    """`write` fills the empty folder that it is given."""
    created = not folder.exists()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with locked(folder):
            _recover(folder)
            check_folder(folder, overwrite)
            earlier = _earlier_files(folder)
            try:
                names = _stage(folder / _STAGED, write, manifest)
                _swap(folder, earlier, names)
            finally:
                _recover(folder)
    except OSError as error:
        raise _not_written(folder, error) from None
    finally:
        if created:
            with suppress(OSError):
                folder.rmdir()  # Succeeds only if nothing was written.


def file_hash(path: Path) -> str:
    with path.open("rb") as stream:
        return file_digest(stream, "sha256").hexdigest()


def _earlier_files(folder: Path) -> list[str]:
    if not (folder / MANIFEST).exists():
        return []
    return _ours(folder, _manifest_as_it_stands(folder)["outputs"])


def _not_written(folder: Path, error: OSError) -> InputError:
    return InputError(f"Cannot write to {folder}: {_reason(error)} Any earlier results there are unchanged.")


def _reason(error: OSError) -> str:
    text = str(error.strerror or error).rstrip(".")
    if isinstance(error, PermissionError) and error.filename:
        return f"{error.filename}: {text}. If it is open in Excel or another program, close it and run again."
    return f"{text}."


@contextmanager
def _changing(target: Path) -> Iterator[None]:
    """Blame a refusal on the file that the user knows, and not on its hidden counterpart."""
    try:
        yield
    except PermissionError as error:
        raise PermissionError(error.errno, error.strerror or str(error), str(target)) from None


def _stage(staged: Path, write: Callable[[Path], None], manifest: Mapping[str, Any]) -> list[str]:
    staged.mkdir()
    write(staged)
    names = sorted(path.relative_to(staged).as_posix() for path in staged.rglob("*") if path.is_file())
    complete = {**manifest, "outputs": {name: file_hash(staged / name) for name in names}}
    (staged / MANIFEST).write_text(json.dumps(complete, indent=1, allow_nan=False), encoding="utf-8")
    for name in [*names, MANIFEST]:
        with (staged / name).open("r+b") as stream:
            os.fsync(stream.fileno())
    return names


def _swap(folder: Path, earlier: list[str], names: list[str]) -> None:
    for name in names:
        target = folder / name
        if (os.path.lexists(target) and not _listed(folder, name, earlier)) or not _inside(folder, name):
            raise InputError(f"{target} is in the way and was not written by reservecli. Move it, or change --out.")
    for name in [*earlier, MANIFEST] if (folder / MANIFEST).exists() else []:
        (kept := folder / _EARLIER / name).parent.mkdir(parents=True, exist_ok=True)
        with _changing(folder / name):
            _link(folder / name, kept)
    (folder / _STAGED / _JOURNAL).write_text(json.dumps(names), encoding="utf-8")
    with undisturbed():
        (folder / _STAGED / _JOURNAL).replace(folder / _JOURNAL)
        _remove(folder, [MANIFEST, *sorted(set(earlier).difference(names))])
        for name in [*names, MANIFEST]:
            _move(folder / _STAGED / name, folder / name)


def _listed(folder: Path, name: str, earlier: list[str]) -> bool:
    """Whether a file that exists is an earlier result. On Windows and macOS, `Paid` is the same folder as `paid`."""
    if name in earlier:
        return True
    return any(other.casefold() == name.casefold() and (folder / other).samefile(folder / name) for other in earlier)


def _recover(folder: Path) -> None:
    """Undo a swap that did not finish, and clear away the hidden folders."""
    journal = folder / _JOURNAL
    if journal.exists() and not (folder / MANIFEST).exists():
        try:
            _undo(folder, json.loads(journal.read_bytes()))
        except OSError as error:
            raise InputError(
                f"{folder} is half replaced, and cannot be put back yet: {_reason(error)} Any earlier results are "
                f"safe in {folder / _EARLIER}, and the next command that opens the folder restores them."
            ) from None
    with suppress(OSError):  # The folder is whole, and whatever is left here goes with the next run.
        journal.unlink(missing_ok=True)
    for hidden in (_STAGED, _EARLIER):
        shutil.rmtree(folder / hidden, ignore_errors=True)


def _undo(folder: Path, names: list[str]) -> None:
    """It can be repeated if it is cut short itself."""
    staged, earlier = folder / _STAGED, folder / _EARLIER
    moved_in = [name for name in _ours(folder, names) if not (staged / name).exists()]
    _remove(folder, moved_in)
    kept = [path.relative_to(earlier).as_posix() for path in earlier.rglob("*") if path.is_file()]
    staged.mkdir(exist_ok=True)
    for name in sorted(kept, key=lambda name: name == MANIFEST):
        if not (folder / name).exists():
            # A copy that is cut short must not pass for the file.
            (spare := staged / _RESTORING).unlink(missing_ok=True)
            _link(earlier / name, spare)
            _move(spare, folder / name)


def _ours(folder: Path, names: Iterable[str]) -> list[str]:
    """Those of the listed files that are there. A list that has been edited cannot reach outside the folder."""
    return [name for name in names if _inside(folder, name) and (folder / name).is_file()]


def _inside(folder: Path, name: str) -> bool:
    parent = (folder / name).parent
    return ".." not in PurePosixPath(name).parts and parent.resolve().is_relative_to(folder.resolve())


def _remove(folder: Path, names: Iterable[str]) -> None:
    for name in names:
        with _changing(folder / name):
            (folder / name).unlink(missing_ok=True)
        if "/" in name:
            with suppress(OSError):
                (folder / name).parent.rmdir()


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(exist_ok=True)
    with _changing(target):
        source.replace(target)


def _link(source: Path, target: Path) -> None:
    try:
        target.hardlink_to(source)
    except OSError:  # Some network and FAT file systems have no hard links.
        shutil.copy2(source, target)

"""What Windows does differently, by simulation."""

import errno
import fcntl
import io
import json
import ntpath
import os
import subprocess
import sys
import threading
from pathlib import Path
from types import SimpleNamespace

import pytest

from reservecli.cli import app, terminal
from reservecli.study.storage import locks
from reservecli.study.storage.folder import read_manifest
from tests.study.test_folder import contents, is_whole
from tests.support import ROOT, cli, command_line

RAA = ("mack", "sample_data/raa.csv", "-q", "--format", "csv,xlsx")
AGAIN = ("--tail", 1.05, "--overwrite")


class Windows:
    """Stands for `sys` in one module."""

    platform = "win32"

    def __getattr__(self, name):
        return getattr(sys, name)


@pytest.fixture
def windows_locks(monkeypatch):
    def locking(descriptor, mode, size):
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            refused.set()
            raise PermissionError(errno.EACCES, "Permission denied") from None

    refused = threading.Event()
    monkeypatch.setattr(locks, "sys", Windows())
    monkeypatch.setattr(locks, "_RETRY_SECONDS", 0.001)
    msvcrt = SimpleNamespace(locking=locking, LK_NBLCK=2)
    monkeypatch.setitem(sys.modules, "msvcrt", msvcrt)
    return refused


@pytest.fixture
def earlier(tmp_path):
    cli(*RAA, "-o", tmp_path / "out")
    return tmp_path / "out"


def hold_open(monkeypatch, held):
    """As Excel does: files in the set `held` can be read, but not written, replaced or removed."""

    def refusing(function, places):
        def call(*arguments, **options):
            if any(Path(path) in held for path in arguments[:places]):
                raise PermissionError(errno.EACCES, "Access is denied", str(arguments[0]))
            return function(*arguments, **options)

        return call

    def opened(path, mode="r", *arguments, real=Path.open, **options):
        if path in held and mode not in ("r", "rb"):
            raise PermissionError(errno.EACCES, "Permission denied", str(path))
        return real(path, mode, *arguments, **options)

    monkeypatch.setattr(os, "replace", refusing(os.replace, 2))
    monkeypatch.setattr(os, "unlink", refusing(os.unlink, 1))
    monkeypatch.setattr(Path, "open", opened)


def no_hard_links(*_):
    raise OSError(errno.EPERM, "Operation not permitted")


@pytest.mark.parametrize("links", [True, False])
@pytest.mark.parametrize("change", [(), ("--set", "mack.name=other")], ids=["replaced", "removed"])
@pytest.mark.parametrize("name", ["report.xlsx", "mack/by_origin.csv", "mack/totals.csv", "manifest.json"])
def test_a_result_that_is_open_leaves_the_earlier_folder_whole(earlier, monkeypatch, name, change, links):
    before, held = contents(earlier), {earlier / name}
    hold_open(monkeypatch, held)
    if not links:
        monkeypatch.setattr(Path, "hardlink_to", no_hard_links)
    ran = cli(*RAA, *AGAIN, *change, "-o", earlier, code=2)
    assert f"{earlier / name}: Access is denied. If it is open in Excel" in ran.err
    assert contents(earlier) == before
    assert not list(earlier.glob(".*"))
    held.clear()
    cli(*RAA, *AGAIN, *change, "-o", earlier)
    assert is_whole(earlier)


def test_an_open_result_is_named_before_the_work_starts(earlier, monkeypatch, windows_locks):
    hold_open(monkeypatch, {earlier / "report.xlsx"})
    ran = cli("mack", "absent.csv", "--overwrite", "-o", earlier, code=2)
    assert f"{earlier / 'report.xlsx'}: Permission denied" in ran.err


def test_a_folder_that_cannot_be_put_back_yet_is_not_called_unchanged(earlier, monkeypatch):
    before, held = contents(earlier), {earlier / "report.xlsx"}
    hold_open(monkeypatch, held)

    def opened_on_arrival(source, target, real=os.replace):
        real(source, target)
        if Path(target) == earlier / "mack/totals.csv":
            held.add(Path(target))

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", opened_on_arrival)
        ran = cli(*RAA, *AGAIN, "-o", earlier, code=2)
    assert "half replaced" in ran.err
    assert "unchanged" not in ran.err
    assert "totals.csv" in cli("verify", earlier, code=2).err
    held.remove(earlier / "mack/totals.csv")
    read_manifest(earlier)
    assert contents(earlier) == before


def test_a_second_run_waits_for_the_lock(earlier, windows_locks):
    order = []

    def second():
        with locks.locked(earlier):
            order.append("second")

    with locks.locked(earlier):
        (waiting := threading.Thread(target=second)).start()
        assert windows_locks.wait(60)
        order.append("first")
    waiting.join()
    assert order == ["first", "second"]
    cli(*RAA, *AGAIN, "-o", earlier)
    assert is_whole(earlier)


def test_an_earlier_result_is_known_in_another_case(earlier):
    (earlier / "mack").rename(earlier / "Paid")
    manifest = earlier / "manifest.json"
    manifest.write_text(manifest.read_text().replace('"mack/', '"Paid/'))
    (earlier / "paid").symlink_to("Paid")
    (earlier / "Paid" / "notes.txt").write_text("mine")
    cli(*RAA, *AGAIN, "--set", "mack.name=paid", "-o", earlier)
    assert "paid/totals.csv" in read_manifest(earlier)["outputs"]


def test_a_drive_that_is_not_there_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(os.path, "lexists", lambda _: False)
    assert "no such drive" in cli(*RAA, "-o", tmp_path / "out", code=2).err


def test_an_analysis_cannot_be_named_for_a_device(tmp_path, monkeypatch):
    cli(*RAA, "--set", "mack.name=Aux", "-o", tmp_path / "elsewhere")
    monkeypatch.setattr("reservecli.outputs.paths.sys", Windows())
    assert "folder called 'Aux'" in cli(*RAA, "--set", "mack.name=Aux", "-o", tmp_path / "out", code=2).err
    assert not (tmp_path / "out").exists()


_ON_WINDOWS = """
import os, types, typer.core
from reservecli.cli.app import main
typer.core.os = types.SimpleNamespace(**vars(os) | {"name": "nt"})
main()
"""


def test_a_glob_reaches_the_reader(tmp_path):
    header, *rows = (ROOT / "sample_data/book.csv").read_text().splitlines()
    for name, part in [("a.csv", rows[::2]), ("b.csv", rows[1::2])]:
        (tmp_path / name).write_text("\n".join([header, *part]))
    flags = ["--value", "paid", "--by", "line", "--json"]
    line = [sys.executable, "-c", _ON_WINDOWS, "mack", str(tmp_path / "*.csv"), *flags]
    done = subprocess.run(line, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["analyses"] == cli("mack", "sample_data/book.csv", *flags).json["analyses"]


def test_the_home_folder_and_variables_are_still_expanded(monkeypatch):
    monkeypatch.setattr(app, "sys", Windows())
    monkeypatch.setattr(app, "os", SimpleNamespace(path=ntpath))
    monkeypatch.setenv("USERPROFILE", r"C:\Users\ann")
    monkeypatch.setenv("QUARTER", "q4")
    monkeypatch.setattr(sys, "argv", ["reservecli", r"~\%QUARTER%\*.csv", "5%"])
    assert app._arguments() == [r"C:\Users\ann\q4\*.csv", "5%"]


def test_a_closed_pipe_is_an_invalid_argument(tmp_path, monkeypatch):
    class ClosedPipe(io.TextIOWrapper):
        def write(self, text):
            raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr("reservecli.cli.streams.sys", Windows())
    with ClosedPipe((tmp_path / "pipe").open("wb"), "utf-8") as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        terminal.print_out("result")
        assert os.path.samestat(os.fstat(pipe.fileno()), Path(os.devnull).stat())


@pytest.mark.parametrize("encoding", ["cp1252", "cp437"])
def test_output_in_a_code_page_loses_no_segment(tmp_path, encoding):
    rows = [f"{line},{cell}" for line in ("Łódź", "été") for cell in ("2022,12,5", "2022,24,8", "2023,12,6")]
    (tmp_path / "book.csv").write_text("\n".join(["line,origin,age,paid", *rows]), encoding="utf-8")
    line = command_line("mack", tmp_path / "book.csv", "--by", "line")
    done = subprocess.run(line, capture_output=True, env=os.environ | {"PYTHONIOENCODING": encoding}, check=True)
    assert "été" in done.stdout.decode(encoding)
    assert r"\u0141" in done.stdout.decode(encoding)

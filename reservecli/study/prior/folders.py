"""Finds the prior among result folders, and reads it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

from reservecli.analyses.prior import PriorAnalysis
from reservecli.core.triangles.calendar import valuation_label
from reservecli.errors import InputError, listing
from reservecli.inputs.cells.dates import parse_period
from reservecli.inputs.table import simplify
from reservecli.results import Message
from reservecli.study.storage.folder import MANIFEST, file_hash
from reservecli.study.storage.record import Record, read_record
from reservecli.study.storage.stored import basis_name, in_order_of, read_basis, require_same_split
from reservecli.study.storage.tables import Rows, file_of, read_rows


@dataclass(frozen=True)
class Results:
    folder: Path
    record: Record
    valuation: int


class PriorFolders:
    """A result folder, or a folder of them. It keeps the hash of each file that a figure came from."""

    def __init__(self, path: str) -> None:
        self.path = Path(path)
        self.hashes: dict[str, str] = {}
        self.messages: list[Message] = []
        self._chosen: dict[int, Results | None] = {}
        self._read: dict[tuple[int, str], PriorAnalysis | None] = {}

    def before(self, valuation: int, name: str, by: Sequence[str]) -> PriorAnalysis | None:
        if valuation not in self._chosen:
            self._chosen[valuation] = self._choose(valuation)
        if (valuation, name) not in self._read:
            results = self._chosen[valuation]
            self._read[valuation, name] = self._analysis(results, name, by) if results else None
        return self._read[valuation, name]

    @property
    def valuation(self) -> int | None:
        """That of the prior, if the run has had one and no other."""
        valuations = {results.valuation for results in self._chosen.values() if results}
        return valuations.pop() if len(valuations) == 1 else None

    def at(self, valuation: int, name: str, by: Sequence[str]) -> PriorAnalysis | None:
        rivals = [one for one in self._candidates if one.valuation == valuation and name in one.record.analyses]
        if not rivals:
            return None
        results = self._one_of(rivals)
        stored_by = results.record.analyses[name].by
        if sorted(map(simplify, stored_by)) != sorted(map(simplify, by)):
            text = f"{results.folder} is split by {listing(stored_by) or 'nothing'}, so its figures are left out."
            self.messages.append(Message("warning", text, name))
            return None
        return PriorAnalysis(valuation, {}, self._rows(results, name, by))

    def found(self, name: str) -> bool:
        """Whether this analysis has been given a prior."""
        return any(prior is not None for (_, asker), prior in self._read.items() if asker == name)

    @cached_property
    def _candidates(self) -> list[Results]:
        try:
            if (self.path / MANIFEST).exists():
                folders = [self.path]
            elif self.path.is_file():
                raise InputError(f"prior: {self.path} is a file. Name a result folder, or a folder of them.")
            else:
                folders = sorted(path.parent for path in self.path.glob(f"[!.]*/{MANIFEST}"))
        except OSError as error:
            raise InputError(f"prior: cannot read {self.path}: {error.strerror}.") from None
        records = [(folder, read_record(folder)) for folder in folders]
        dated = [(folder, record, _valuation(folder, record)) for folder, record in records if not record.compared]
        return [Results(folder, record, valuation) for folder, record, valuation in dated if valuation]

    def _choose(self, valuation: int) -> Results | None:
        date = valuation_label(valuation)
        earlier = [results for results in self._candidates if results.valuation < valuation]
        if not earlier:
            if (self.path / MANIFEST).exists():
                text = f"prior: {self.path} is not valued before {date}, so this run has no prior."
                self.messages.append(Message("warning", text))
            else:
                holds = f"holds no results from before {date}" if self.path.exists() else "does not exist yet"
                self.messages.append(Message("note", f"prior: {self.path} {holds}, so this run has no prior."))
            return None
        latest = max(results.valuation for results in earlier)
        chosen = self._one_of([results for results in earlier if results.valuation == latest])
        self.messages.append(Message("note", f"The prior is {chosen.folder}, valued at {valuation_label(latest)}."))
        return chosen

    def _one_of(self, rivals: Sequence[Results]) -> Results:
        """Of folders with one valuation date, the one that is named for it."""
        date = valuation_label(rivals[0].valuation)
        named = [results for results in rivals if results.folder.name == date]
        if len(rivals) > 1 and not named:
            raise InputError(
                f"prior: {listing(results.folder for results in rivals)} are all valued at {date}. "
                "Name one with --prior, or move the others."
            )
        chosen = (named or rivals)[0]
        self.hashes[str(chosen.folder.resolve() / MANIFEST)] = file_hash(chosen.folder / MANIFEST)
        if chosen.record.valuation is None:  # A rerun must be able to date it too.
            self._keep_hash(chosen, basis_name(_dated_by(chosen.record) or ""))
        return chosen

    def _analysis(self, results: Results, name: str, by: Sequence[str]) -> PriorAnalysis | None:
        folder, record = results.folder, results.record
        if name not in record.analyses:
            self.messages.append(Message("warning", f"The prior, {folder}, has no analysis of this name.", name))
            return None
        require_same_split(f"In the prior, {folder}, {name}", record.analyses[name].by, by)
        positions = {}
        if basis_name(name) in record.outputs:
            self._keep_hash(results, basis_name(name))
            basis = read_basis(folder, record, name)
            positions = in_order_of(by, basis.by, basis.segments)
        return PriorAnalysis(results.valuation, positions, self._rows(results, name, by))

    def _rows(self, results: Results, name: str, by: Sequence[str]) -> Callable[[str], Rows]:
        folder, record = results.folder, results.record

        @cache
        def rows(table: str) -> Rows:
            if file := file_of(record, name, table):
                self._keep_hash(results, file)
            return read_rows(folder, record, name, table, by)

        return rows

    def _keep_hash(self, results: Results, name: str) -> None:
        self.hashes[str(results.folder.resolve() / name)] = results.record.outputs[name]


def _dated_by(record: Record) -> str | None:
    return next((name for name in record.analyses if basis_name(name) in record.outputs), None)


def _valuation(folder: Path, record: Record) -> int | None:
    """The first release's manifests do not record it, but their stored triangles do."""
    if record.valuation:
        return parse_period(record.valuation.isoformat()).end
    name = _dated_by(record)
    return read_basis(folder, record, name).valuation if name else None

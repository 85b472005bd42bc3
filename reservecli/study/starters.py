"""The files that `init` writes: a study for the user's own data, or one of the examples."""

import json
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import reservecli
from reservecli.core.triangles.triangle import Triangle
from reservecli.errors import InputError
from reservecli.inputs import names
from reservecli.inputs.measures.proposals import Proposal, propose
from reservecli.inputs.reader import Reader
from reservecli.inputs.settings import DataSettings
from reservecli.inputs.triangles.asking import asking_at_once
from reservecli.inputs.triangles.book import Book
from reservecli.inputs.triangles.sheets import offer_ranges
from reservecli.inputs.triangles.survey import Survey, survey

STUDY = "study.yaml"
_OF_CLAIMS = """
# Each section runs one command. `reservecli --help` lists the others.
ultimates: {ultimates}
bootstrap:                      # the range around that selection
  centre_on: ultimates
"""
_SCHEMA = "reservecli.schema.json"
_FOR_EDITORS = f"# yaml-language-server: $schema={_SCHEMA}\n"

_ANALYSES = """
# One selection of factors, for every method that is built on link ratios. Ages are in months.
development:
  average: volume               # volume | simple | regression
  # last_n: 5
  # exclude: [{{origin: 2019, age: 12}}]
  # selected: {{12: 2.25}}
  # tail: {{factor: 1.02}}        # or {{curve: exponential}}

# Each section runs one command. `reservecli --help` lists the others.
mack: {{}}                        # chain-ladder reserves with standard errors
{range}
# fit-ldf: {{truncate_age: 240}}  # a smooth curve, with a tail

# Other selections for some segments. The note is printed in the report.
# segments:
#   - where: {{{column}: NAME}}
#     development: {{tail: {{factor: 1.10}}}}
#     note: Why this segment differs

# Limits that end the run with exit code 4.
# gates:
#   - {{table: mack.totals, column: cv, max: 0.30}}
"""

_BOOTSTRAP = """\
bootstrap:                      # their distribution, by simulation
  simulations: 10000"""

_BLEND = """\
blend:                          # a reserve from paid and incurred, with the range to rely on
  incurred: {incurred}
  simulations: 10000
# materiality: {{from: blend, carried: carried.csv}}   # is the carried reserve reasonable?"""

_LEAST_MONTHS_TO_BLEND = 48
"""Its factors join ages a year apart, and it needs a few of them."""


def _examples() -> Path:
    """The wheel carries the examples inside the package; a checkout has them beside it."""
    package = Path(reservecli.__file__).parent
    return package / "examples" if (package / "examples").is_dir() else package.parent


def example_names() -> list[str]:
    return sorted(path.stem for path in (_examples() / "configs").glob("*.yaml"))


def example_files(name: str, config_name: str) -> dict[str, bytes]:
    """An example's config, the data that it mentions and that data's credits, by path. The config is first."""
    root = _examples()
    text = (root / "configs" / f"{name}.yaml").read_text(encoding="utf-8")
    data = [path for found in re.findall(r"\.\./(sample_data/[\w./*-]*\w)", text) for path in sorted(root.glob(found))]
    data += [credits for path in data if (credits := path.parent / "SOURCES.md").exists()]
    text = text.replace("../sample_data/", "sample_data/").replace(f"configs/{name}.yaml", config_name)
    files = {path.relative_to(root).as_posix(): path.read_bytes() for path in data if path.is_file()}
    return _with_schema(config_name, text) | files


def study_files(data: DataSettings, folder: Path) -> tuple[dict[str, bytes], list[str]]:
    """A study of the user's file, and the choices in it that the user should check."""
    reader = Reader()
    table = reader.table(data, "data")
    if proposal := propose(table, data):
        return _study_of_claims(reader, data, proposal, survey(table, data), folder)
    try:
        with asking_at_once(table, data):
            found = survey(table, data)
    except InputError as error:
        offer_ranges(table, str(error))
        raise
    given = data.model_dump(mode="json", exclude_defaults=True)
    path = Path(given.pop("path"))
    settings: dict[str, Any] = {"path": _path_from(folder, path)}
    guessed = {"by": found.by, "value": next(iter(found.values), None), "exposure": next(iter(found.exposures), None)}
    chosen, doubts = {key: value for key, value in guessed.items() if value} | given, []
    # The reader checks what it finds, and trusts what a config says. So a guess that it doubts is not written down.
    incurred = None
    try:
        as_guessed = data.model_copy(update={key: chosen[key] for key in guessed if key in chosen})
        incurred = _incurred_column(reader, as_guessed, reader.triangles(as_guessed), found.values)
        named = {"origin": found.origin, "development": found.development}
        settings |= {key: value for key, value in named.items() if value}
    except InputError as error:
        doubts.append(f"The study cannot run yet. {error}")
    settings |= chosen
    lines = [f"  {key}: {_yaml(value)}" for key, value in settings.items()]
    if "value" not in given and len(found.values) > 1:
        doubts.append(
            f"Check that data.value is '{found.values[0]}'. The other amounts are: {', '.join(found.values[1:])}."
        )
    if incurred:
        doubts.append(f"Check that blend.incurred, '{incurred}', is paid plus case reserves, without IBNR.")
    if "incremental" not in given:
        lines.append(f"  # incremental: {_yaml(found.incremental):<15}# true for movements, false for totals to date")
    if others := [label for label in found.labels if label not in settings.get("by", ())]:
        lines.append(f"  # by: {_yaml([*settings.get('by', ()), *others])}")
    if "earned_only" not in given and _has_accident_periods(found):
        lines.append("  earned_only: true             # reserve only for accidents up to the valuation date")
    lines.append("  # as_of: 2024-12-31           # use only what was known by then; or last_quarter_end")
    analyses = _ANALYSES.format(
        column=_yaml(next(iter(settings.get("by", ())), "line")),
        range=_BLEND.format(incurred=_yaml(incurred)) if incurred else _BOOTSTRAP,
    )
    text = _opening(path, lines) + analyses
    return _with_schema(STUDY, text), doubts


def _incurred_column(reader: Reader, data: DataSettings, paid: Book, columns: list[str]) -> str | None:
    """The column for `blend`, if it can run. Of several the smallest is taken, since the others may include IBNR."""
    oldest = max((triangle.ages[-1] for triangle in _triangles(paid)), default=0)
    if names.measure_of(paid.value) != "unpaid" or oldest < _LEAST_MONTHS_TO_BLEND:
        return None
    totals = {}
    for column in columns:
        if names.measure_of(column) == "ibnr" and names.could_be_losses(column) and not _is_balance(column):
            with suppress(InputError):
                totals[column] = _latest_total(reader.triangles(data.model_copy(update={"value": column})))
    above_paid = [column for column, total in totals.items() if total > _latest_total(paid)]
    return min(above_paid, key=totals.__getitem__, default=None)


def _is_balance(column: str) -> bool:
    name = names.simplify(column)
    return bool(names.BALANCE.search(name)) or "notreported" in name


def _triangles(book: Book) -> list[Triangle]:
    return [triangle for triangle in book.segments.values() if isinstance(triangle, Triangle)]


def _latest_total(book: Book) -> float:
    return float(sum(triangle.latest.sum() for triangle in _triangles(book)))


def _path_from(folder: Path, path: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # Windows has no relative path from one drive to another.
        return path.resolve().as_posix()


def _has_accident_periods(found: Survey) -> bool:
    # Where the origins run across the top, their name is in the corner, above the ages.
    name = names.bare(found.origin or found.development or "")
    return not (names.POLICY_PERIOD.search(name) or names.REPORT_PERIOD.search(name))


def _study_of_claims(
    reader: Reader, data: DataSettings, proposal: Proposal, found: Survey, folder: Path
) -> tuple[dict[str, bytes], list[str]]:
    given = data.model_dump(mode="json", exclude_defaults=True)
    path = Path(given.pop("path"))
    settings: dict[str, Any] = {"path": _path_from(folder, path)} | proposal.settings | given
    if _has_accident_periods(found):
        settings["earned_only"] = True
    measures = settings["measures"]
    amounts = [name for name in ("paid", "case", "incurred") if name in measures]
    doubts = ["Check data.measures: " + "; ".join(f"{name} is {_yaml(measures[name])}" for name in amounts) + "."]
    if proposal.unused:
        doubts[0] += f" These amounts are in none: {', '.join(proposal.unused)}."
    if "snapshots" in settings:
        doubts.append("Check data.snapshots: a claim that is missing at a date is taken as closed.")
    try:
        for name in measures:
            reader.triangles(DataSettings.model_validate(settings | {"path": data.path, "value": name}))
    except InputError as error:
        doubts.append(f"The study cannot run yet. {error}")

    lines = []
    for key, value in settings.items():
        if key == "measures":
            lines.append("  measures:                     # a column is added up; a balance is a claim's latest value")
            lines += [f"    {name}: {_yaml(measure)}" for name, measure in measures.items()]
        else:
            lines.append(f"  {key}: {_yaml(value)}")
    described = {*(proposal.catastrophes or ()), *measures.get("closed_counts", {}).get("where", ()), *data.by}
    if others := [label for label in found.labels if label not in described and label not in settings.values()]:
        lines.append(f"  # by: {_yaml([*data.by, *others])}")
    if "as_of" not in given:
        lines.append("  # as_of: 2024-12-31           # use only what was known by then; or last_quarter_end")
    if "incurred" in measures:
        lines.append("  # layers:                     # reserve these apart")
        if proposal.catastrophes:
            lines.append(f"  #   cat: {_yaml({'where': proposal.catastrophes})}")
        lines += ["  #   attritional: {cap: 500000}", "  #   large: rest"]
    analyses = _OF_CLAIMS.format(ultimates="{incurred: incurred}" if "incurred" in measures else "{}")
    return _with_schema(STUDY, _opening(path, lines) + analyses), doubts


def _opening(path: Path, data_lines: list[str]) -> str:
    return (
        f"# Check how the data is read, then run the study:\n#\n#   reservecli check {STUDY}\n"
        f"#   reservecli run {STUDY} --out results\n\ntitle: {_yaml(f'Reserve study of {path.name}')}\nseed: 0\n\n"
        + "\n".join(["data:", *data_lines, ""])
    )


def write_new(files: dict[str, bytes], folder: Path, overwrite: bool) -> None:
    """Write all the files or, if one would replace something different, none."""
    try:
        for name, content in files.items():
            path = folder / name
            if not overwrite and name != _SCHEMA and path.exists() and path.read_bytes() != content:
                raise InputError(f"{path} exists already. Add --overwrite to replace it, or choose another --out.")
        for name, content in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Choose another --out.") from None


def _with_schema(name: str, text: str) -> dict[str, bytes]:
    return {name: (_FOR_EDITORS + text).encode(), _SCHEMA: (_examples() / "configs" / "schema.json").read_bytes()}


def _yaml(value: object) -> str:
    """JSON is YAML, and keeps any header on one line. Quotes are left off where they are not needed."""
    if isinstance(value, list):
        return f"[{', '.join(map(_yaml, value))}]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_yaml(key)}: {_yaml(item)}" for key, item in value.items()) + "}"
    plain = isinstance(value, str) and re.fullmatch(r"(?:[^\W\d]|\.\./)[\w ./+-]*\w", value)
    if plain and str(value).lower() not in ("true", "false", "null"):
        return str(value)
    return json.dumps(value, ensure_ascii=not str(value).isprintable())

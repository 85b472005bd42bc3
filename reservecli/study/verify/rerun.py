"""Repeats the run that a manifest records, on copies of its inputs."""

from dataclasses import replace
from pathlib import Path

from reservecli.errors import InputError, listing
from reservecli.results import StudyResult
from reservecli.study.compare.run import compare_folders
from reservecli.study.config.document import Document
from reservecli.study.config.plan import make_plan
from reservecli.study.running.executors import Track
from reservecli.study.running.runner import run_plan
from reservecli.study.storage.folder import MANIFEST
from reservecli.study.storage.manifest import located, resolved_config
from reservecli.study.storage.record import Record
from reservecli.study.verify.inputs import mirrored


def rerun(record: Record, root: Path, jobs: int | None, scheduler: str | None, track: Track) -> StudyResult:
    """`root` holds the copies. Gates are left out: they judge the figures and are no part of them."""
    config = record.whole_config or record.config
    if record.compared:
        old, new = (mirrored(root, path) for path in (record.compared.old, record.compared.new))
        section = config.get("compare")
        analyses = section.get("analyses") if isinstance(section, dict) else None
        return compare_folders(old, new, Document({"compare": {"analyses": analyses}}, MANIFEST), (), track).result
    # Only validated settings tell a path from other text, so the config is planned once just to move its paths.
    recorded = make_plan(Document(config | {"gates": []}, MANIFEST))
    moved = resolved_config(recorded, recorded.entries.values(), lambda path: str(mirrored(root, path)))
    plan = make_plan(Document(moved, MANIFEST))
    order = [entry for entry in plan.order if entry.name in record.analyses]
    needed = {*record.analyses, *(source for entry in order for source in entry.sources())}
    if lacking := sorted(needed.difference(entry.name for entry in order)):
        raise InputError(f"{MANIFEST} does not record both the settings and the run of {listing(lacking)}.")
    if plan.study.seed != record.seed:
        raise InputError(f"{MANIFEST} gives the seed as both {record.seed} and {plan.study.seed}.")

    def confined(path: str) -> str:
        if not Path(path).is_relative_to(root) or ".." in Path(path).parts:
            raise InputError(f"{MANIFEST} names {path} in a form that cannot be matched to one of its inputs.")
        return path

    if plan.study.prior:
        confined(plan.study.prior)
    for entry in plan.entries.values():
        located([entry.settings, *(entry.settings_under((rule,)) for rule in entry.rules)], confined)
    return run_plan(replace(plan, order=order), jobs=jobs, scheduler=scheduler, track=track)

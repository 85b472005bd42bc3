"""The `adopt` command."""

import sys
from pathlib import Path
from typing import Annotated

import typer
from rich.text import Text

from reservecli.cli.execute import apply_options
from reservecli.cli.exits import exit_code, guarded
from reservecli.cli.options import Options, with_options
from reservecli.cli.progress import progress
from reservecli.cli.terminal import print_out, render, say
from reservecli.errors import InputError
from reservecli.outputs.display import printable, show
from reservecli.outputs.json_document import to_json
from reservecli.results import StudyResult
from reservecli.settings import Typed
from reservecli.study.adopt.run import Request, adopt
from reservecli.study.adopt.tables import CELLS, RESERVES, as_result
from reservecli.study.config.document import Document
from reservecli.study.config.overrides import apply_data_flag

EXAMPLE = (
    "reservecli run configs/ultimates.yaml -o results/review --format xlsx\n\n"
    "reservecli adopt results/review/report.xlsx -c configs/ultimates.yaml"
)

_COLOURS = {"+": "green", "-": "red", "@": "dim"}


@with_options(only=("json", "quiet", "assignments", "prior", "seed", "jobs"))
def command(
    options: Options,
    workbook: Annotated[Path, typer.Argument(metavar="WORKBOOK", help="The report.xlsx that a reviewer changed.")],
    config: Annotated[
        Path | None, typer.Option("-c", "--config", metavar="FILE", help="The study that it came from.")
    ] = None,
    write: Annotated[bool, typer.Option("--write", help="Change the config. Without this it is only shown.")] = False,
    as_of: Annotated[
        str | None, typer.Option("--as-of", metavar="DATE", help="The valuation date, if the run was given one.")
    ] = None,
) -> None:
    """Show the changes to a workbook's shaded cells as a change to the config, with their effect on the reserve."""

    def apply_flags(document: Document) -> None:
        apply_options(document, options)
        if as_of is not None:
            apply_data_flag(document, "data.as_of", Typed(as_of), "--as-of")

    with guarded(options):
        if config is None:
            raise InputError(f"Name the study that the workbook came from: reservecli adopt {workbook} -c study.yaml")
        with progress(options.quiet) as track:
            done = adopt(Request(workbook, config, apply_flags, options.jobs, track))
        result = as_result(done, str(workbook))
        diff = done.diff
        if write and diff:
            done.file.replace(done.text)
        if options.json:
            print_out(to_json(result))
        elif not options.quiet:
            _print(result, diff)
        # Every one, however many: a change that was not adopted must not go unseen.
        if not options.quiet:
            say("warning", *(message.text for message in result.all_messages() if message.level == "warning"))
        say("error", *(message.text for message in result.all_messages() if message.level == "error"))
        if diff and not options.quiet:
            flagged = bool(options.assignments or options.prior or as_of) or options.seed is not None
            rerun = "Run it with the same flags" if flagged else "Run it"
            say(None, f"Wrote {config}. {rerun} for new results." if write else f"Add --write to change {config}.")
        raise typer.Exit(exit_code(result))


def _print(result: StudyResult, diff: list[str]) -> None:
    analysis = result.analyses[0]
    for spec in (CELLS, RESERVES):
        if table := analysis.tables.get(spec.name):
            columns = [name for name in spec.terminal if any(cell is not None for cell in table.cells(name))]
            render(sys.stdout, Text(spec.title, "bold"), show(table, columns, len(table)), "")
        if spec is CELLS and diff:
            render(sys.stdout, *(Text(printable(line), _COLOURS.get(line[:1], "")) for line in diff), "")
    render(sys.stdout, *(Text(printable(finding)) for finding in analysis.segments[0].findings))

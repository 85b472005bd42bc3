"""The `init` command."""

from pathlib import Path
from typing import Annotated, Any

import typer

from reservecli.cli.exits import guarded
from reservecli.cli.flags import setting_flags
from reservecli.cli.options import Options, with_options
from reservecli.cli.terminal import print_out, say
from reservecli.errors import InputError, suggestion
from reservecli.inputs.settings import DataSettings
from reservecli.inputs.triangles.asking import command_line
from reservecli.outputs.display import printable
from reservecli.settings import Typed
from reservecli.study.config.document import Document
from reservecli.study.config.validation import validate
from reservecli.study.starters import STUDY, example_files, example_names, study_files, write_new

EXAMPLE = "reservecli init mack --out example"

_FLAGS = list(setting_flags(DataSettings, "data."))


@with_options(only=["quiet"], extra=[flag.parameter() for flag in _FLAGS])
def command(
    options: Options,
    subject: Annotated[
        str | None,
        typer.Argument(
            metavar="FILE|COMMAND",
            help="Your triangles, or a command to get an example of. Default: a study.",
        ),
    ] = None,
    out: Annotated[Path, typer.Option("-o", "--out", metavar="DIR", help="The folder to write in.")] = Path(),
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace files that are there.")] = False,
    **given: Any,
) -> None:
    """Write a commented study for your own file, or a working example of any command with its data."""
    with guarded(options):
        flags = {f.key.removeprefix("data."): f.value(given[f.name]) for f in _FLAGS if given[f.name] not in (None, [])}
        doubts: list[str] = []
        if subject is None or subject in example_names():
            if flags:
                raise InputError(f"--{next(iter(flags))} describes your own file. Name that file, or leave it out.")
            files = example_files(subject or "quarter_end", f"{subject}.yaml" if subject else STUDY)
        elif Path(subject).exists() or "*" in subject:
            data = validate(DataSettings, [((), {"path": Typed(subject), **flags})], Document())
            files, doubts = study_files(data, out)
        else:
            raise InputError(f"'{subject}' is neither a file nor an example. {suggestion(subject, example_names())}")
        write_new(files, out, overwrite)
        if not options.quiet:
            for doubt in doubts:
                say("warning", doubt)
            config = printable(str(out / next(iter(files))))
            check = command_line(["reservecli", "check", config])
            run = command_line(["reservecli", "run", config, "--out", "results"])
            print_out(f"Wrote {config}. Next:\n\n  {check}\n  {run}")

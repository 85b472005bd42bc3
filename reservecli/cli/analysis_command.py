"""Builds the command for an analysis from its declaration."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.markup import escape

from reservecli.analyses.registry import find_analysis
from reservecli.cli.execute import apply_options, execute
from reservecli.cli.exits import guarded
from reservecli.cli.flags import setting_flags
from reservecli.cli.options import Options, parameter, with_options
from reservecli.errors import InputError
from reservecli.inputs.triangles.asking import MissingFlagsError, command_line
from reservecli.settings import Typed
from reservecli.study.config.document import Document, read_document
from reservecli.study.config.overrides import apply_flag
from reservecli.study.config.plan import make_plan

_CONFIG = Annotated[
    Path | None, typer.Option("-c", "--config", metavar="FILE", help="Take settings from this YAML file.")
]


def analysis_command(name: str) -> tuple[Callable[..., None], str]:
    """The function for Typer, and the example that ends its help."""
    analysis = find_analysis(name)
    flags = list(setting_flags(analysis.settings))

    def command(options: Options, context: typer.Context, **given: Any) -> None:
        with guarded(options):
            document = read_document(given["config"]) if given["config"] else Document()
            document.data.setdefault(name, {})
            apply_options(document, options)
            if analysis.data_key and given["data"] is not None:
                apply_flag(document, name, analysis.data_key, Typed(given["data"]), "DATA")
            typed: dict[str, str] = {}
            for flag in flags:
                if given[flag.name] in (None, []):
                    continue
                if flag.key in typed:
                    raise InputError(f"{flag.flag} is an earlier name for {typed[flag.key]}. Give only one.")
                typed[flag.key] = flag.flag.split("/")[0]
                apply_flag(document, name, flag.key, flag.value(given[flag.name]), typed[flag.key])
            try:
                execute(make_plan(document, name), options)
            except MissingFlagsError as error:
                if not {flag.flag for flag in flags}.issuperset(error.flags[::2]):
                    raise
                line = command_line(["reservecli", *context.meta["arguments"], *error.flags])
                raise InputError(f"{error.problem}\nThe command is probably:\n  {line}") from None

    command.__doc__ = escape(inspect.getdoc(analysis.settings) or "").replace("`", "")
    own = [parameter("config", _CONFIG), *(flag.parameter() for flag in flags)]
    if analysis.data_key:
        what = "The triangles" if analysis.data_key == "data.path" else f"The {analysis.data_key.split('.')[0]} table"
        argument = typer.Argument(metavar="DATA", help=f"{what}: a file, or - for standard input.")
        own.insert(0, parameter("data", Annotated[str | None, argument]))
    return with_options(extra=own)(command), analysis.example

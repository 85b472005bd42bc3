"""The `run` command."""

from pathlib import Path
from typing import Annotated

import typer

from reservecli.cli.execute import apply_options, execute
from reservecli.cli.exits import guarded
from reservecli.cli.options import Options, with_options
from reservecli.settings import Typed
from reservecli.study.config.document import read_document
from reservecli.study.config.overrides import apply_data_flag
from reservecli.study.config.plan import make_plan

EXAMPLE = "reservecli run configs/quarter_end.yaml"


@with_options()
def command(
    options: Options,
    config: Annotated[Path, typer.Argument(metavar="CONFIG", help="The study, a YAML file.")],
    as_of: Annotated[
        str | None,
        typer.Option(
            "--as-of", metavar="DATE", help="The valuation date, or last_quarter_end, in place of the config's."
        ),
    ] = None,
) -> None:
    """Run every analysis in a config file, each after those that it takes results from."""
    with guarded(options):
        document = read_document(config)
        apply_options(document, options)
        if as_of is not None:
            apply_data_flag(document, "data.as_of", Typed(as_of), "--as-of")
        execute(make_plan(document), options, brief=True)

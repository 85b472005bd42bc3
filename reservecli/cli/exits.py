"""Exit codes, and the last line of defence against a traceback."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from enum import IntEnum

import typer

from reservecli.analyses.running import DEBUG, describe_fault
from reservecli.cli.options import Options
from reservecli.cli.streams import StreamError
from reservecli.cli.terminal import print_out, say
from reservecli.errors import InputError
from reservecli.outputs.json_document import error_json
from reservecli.results import StudyResult


class Exit(IntEnum):
    DONE = 0
    FAULT = 1
    BAD_INPUT = 2
    SEGMENTS_FAILED = 3
    BREACH = 4
    INTERRUPTED = 130


def exit_code(result: StudyResult) -> Exit:
    if result.faults:
        return Exit.FAULT
    if result.breaches:
        return Exit.BREACH
    return Exit.SEGMENTS_FAILED if any(analysis.count("failed") for analysis in result.analyses) else Exit.DONE


@contextmanager
def guarded(options: Options) -> Iterator[None]:
    """Turn whatever goes wrong into a message and an exit code."""
    wants_json = options.json
    try:
        yield
    except typer.Exit:
        raise
    except StreamError as error:
        code, text = Exit.BAD_INPUT, str(error)
        wants_json = False  # The one document may have been printed already.
    except InputError as error:
        code, text = Exit.BAD_INPUT, str(error)
    except MemoryError:
        code, text = Exit.BAD_INPUT, "There is not enough memory. Use fewer simulations, or fewer segments at a time."
    except KeyboardInterrupt:
        code, text = Exit.INTERRUPTED, "Interrupted."
    except Exception as error:
        if os.environ.get(DEBUG):
            raise
        code, text = Exit.FAULT, describe_fault(error)
    else:
        return
    # With no room for these, the exit code still tells.
    with suppress(StreamError):
        say("error", text)
    if wants_json:
        with suppress(StreamError):
            print_out(error_json(text))
    raise typer.Exit(code)

"""Standard output and standard error, when whatever they lead to is full or gone."""

import errno
import io
import os
import sys
from typing import TextIO

from reservecli.errors import InputError

_BY_LINE = 1


class StreamError(InputError):
    """What was printed did not all arrive."""


def buffer_streams() -> None:
    """Under PYTHONUNBUFFERED, Python drops without a word whatever a write has no room for. A buffer reports it."""
    sys.stdout = _buffered(sys.stdout)
    sys.stderr = _buffered(sys.stderr)


def _buffered(stream: TextIO) -> TextIO:
    if isinstance(stream, io.TextIOWrapper) and isinstance(stream.buffer, io.RawIOBase):
        return os.fdopen(stream.fileno(), "w", _BY_LINE, stream.encoding, stream.errors, closefd=False)
    return stream


def give_up(stream: TextIO, error: OSError) -> None:
    """Discard all further output to a stream that failed, and raise `StreamError` unless its reader just left."""
    # What is still in the buffer would fail again as Python exits.
    nowhere = os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, stream.fileno())
    os.close(nowhere)
    if _reader_left(error):
        return  # It has seen enough, as `head` does. The run goes on, and its exit code still counts.
    name = "standard output" if stream is sys.stdout else "standard error"
    raise StreamError(
        f"Cannot write to {name}: {error.strerror}. What was printed is incomplete. Make room, or send it elsewhere."
    ) from None


def _reader_left(error: OSError) -> bool:
    # Windows reports a closed pipe as an invalid argument.
    return isinstance(error, BrokenPipeError) or (sys.platform == "win32" and error.errno == errno.EINVAL)

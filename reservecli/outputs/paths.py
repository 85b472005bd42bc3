"""Where a table's file goes in a result folder."""

import re
import sys
from pathlib import Path

from reservecli.errors import InputError

_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|com[1-9]|lpt[1-9]", re.IGNORECASE)


def table_path(folder: Path, analysis: str, table: str, suffix: str) -> Path:
    if sys.platform == "win32" and _WINDOWS_DEVICE.fullmatch(analysis):
        raise InputError(f"Windows does not allow a folder called '{analysis}'. Give that analysis another `name`.")
    (folder / analysis).mkdir(exist_ok=True)
    return folder / analysis / f"{table}.{suffix}"

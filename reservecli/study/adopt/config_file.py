"""The config as a file: read in its own encoding, and replaced whole or not at all."""

import codecs
import os
import shutil
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from tempfile import NamedTemporaryFile

from reservecli.errors import InputError
from reservecli.study.config.document import Document

_MARKS = {codecs.BOM_UTF8: "utf-8", codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}


@dataclass(frozen=True)
class ConfigFile:
    path: Path
    digest: str
    mark: bytes
    encoding: str
    text: str

    @staticmethod
    def of(path: Path, document: Document) -> "ConfigFile":
        digest = next(iter(document.hashes.values()))
        content = _unchanged(path, digest)
        mark = next((mark for mark in _MARKS if content.startswith(mark)), b"")
        encoding = _MARKS.get(mark, "utf-8")
        try:
            text = content[len(mark) :].decode(encoding)
        except UnicodeDecodeError:
            encoding = "cp1252"
            text = content.decode(encoding, errors="replace")
        return ConfigFile(path, digest, mark, encoding, text)

    def replace(self, text: str) -> None:
        try:
            content = self.mark + text.encode(self.encoding)
        except UnicodeEncodeError:
            raise InputError(f"{self.path} cannot hold the new text, and is unchanged. Save it as UTF-8.") from None
        target = self.path.resolve()  # A link stays a link.
        if not os.access(target, os.W_OK):
            raise InputError(f"{self.path} is read-only, and is unchanged.")
        draft = None
        try:
            with NamedTemporaryFile(dir=target.parent, prefix=".adopt-", delete=False) as stream:
                draft = Path(stream.name)
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
            shutil.copymode(target, draft)
            _unchanged(self.path, self.digest)
            draft.replace(target)
        except OSError as error:
            raise InputError(f"Cannot write {self.path}: {error.strerror}. It is unchanged.") from None
        finally:
            if draft:
                draft.unlink(missing_ok=True)


def _unchanged(path: Path, digest: str) -> bytes:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read the config {path}: {error.strerror}.") from None
    if sha256(content).hexdigest() != digest:
        raise InputError(f"{path} was changed while adopt was running, and is left as it is now. Run adopt again.")
    return content

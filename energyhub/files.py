"""Reading text, writing atomically, and finding the files that ship with the package."""

from __future__ import annotations

import codecs
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from energyhub.errors import InputError, Problem

PathLike = str | os.PathLike[str]


def bundled(folder: str) -> Path:
    """`scenarios` or `pipelines`: beside the package in a checkout, inside it in a wheel."""
    package = Path(__file__).parent
    inside = package / "_bundled" / folder
    return inside if inside.is_dir() else package.parent / folder


def read_text(path: Path, max_bytes: int) -> str:
    """A user's text file in UTF-8, or in UTF-16 with a byte-order mark."""
    try:
        if not path.is_file():
            raise InputError(Problem("is a folder, not a file." if path.is_dir() else "no such file.", str(path)))
        if path.stat().st_size > max_bytes:
            raise InputError(Problem(f"is larger than the limit of {max_bytes / 1e6:g} MB.", str(path)))
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(Problem(f"cannot be read: {error.strerror}.", str(path))) from None
    try:
        text = raw.decode("utf-16" if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(Problem("is not UTF-8 text. Save it as UTF-8.", str(path), line)) from None
    if "\0" in text:
        raise InputError(Problem("is not UTF-8 text. Save it as UTF-8.", str(path)))
    return text.replace("\r\n", "\n").replace("\r", "\n")


def require_writable(path: Path) -> None:
    """Refuse an output path before the work that would fill it."""
    if path.is_dir():
        raise InputError(Problem("is a folder. Give a file name.", str(path)))
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(Problem(f"cannot be written: {folder} is not a writable folder.", str(path)))


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` only if the block succeeds."""
    require_writable(path)
    scratch = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(Problem(f"cannot be written: {error.strerror or error}.", str(path))) from None

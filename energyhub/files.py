"""Reading text, and finding the files that ship with the package."""

from __future__ import annotations

import codecs
import os
from pathlib import Path

from energyhub.errors import InputError, Problem

PathLike = str | os.PathLike[str]


def bundled(folder: str) -> Path:
    """`scenarios` or `pipelines`: beside the package in a checkout, inside it in a wheel."""
    package = Path(__file__).parent
    inside = package / "_bundled" / folder
    return inside if inside.is_dir() else package.parent / folder


def read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        if not path.is_file():
            raise InputError(Problem("is a folder, not a file." if path.is_dir() else "no such file.", str(path)))
        if path.stat().st_size > max_bytes:
            raise InputError(Problem(f"is larger than the limit of {max_bytes / 1e6:g} MB.", str(path)))
        return path.read_bytes()
    except OSError as error:
        raise InputError(Problem(f"cannot be read: {error.strerror}.", str(path))) from None


def decode(raw: bytes, file: str, encoding: str | None = None, fallback: str | None = None) -> str:
    """UTF-8, or UTF-16 or UTF-32 by their marks and zero bytes; else `fallback`. Line ends become \\n."""
    marks = {
        codecs.BOM_UTF32_LE: "utf-32",
        codecs.BOM_UTF32_BE: "utf-32",
        codecs.BOM_UTF16_LE: "utf-16",
        codecs.BOM_UTF16_BE: "utf-16",
    }
    found = next((name for mark, name in marks.items() if raw.startswith(mark)), None)
    if found is None and raw[:200].count(0) > len(raw[:200]) / 3:
        found = "utf-16-le" if raw[1:200:2].count(0) > raw[0:200:2].count(0) else "utf-16-be"
    try:
        text = raw.decode(encoding or found or "utf-8")
    except LookupError:
        raise InputError(Problem(f"unknown encoding '{encoding}'. Name one such as cp1250 or utf-8.", file)) from None
    except UnicodeError as error:
        if fallback is None or encoding or found:
            line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(
                Problem(f"is not {encoding or found or 'UTF-8'} text. Save it as UTF-8.", file, line)
            ) from None
        text = raw.decode(fallback, errors="replace")
    if "\0" in (text := text.removeprefix("\ufeff").rstrip("\0\x1a")):
        raise InputError(Problem("is not a text file. Save it as CSV or text in UTF-8.", file))
    return text.replace("\r\n", "\n").replace("\r", "\n")


def is_netcdf(path: Path) -> bool:
    if path.suffix.lower() == ".nc" or not os.access(path, os.R_OK) or not path.is_file():
        return path.suffix.lower() == ".nc"
    with path.open("rb") as file:
        return file.read(4) in (b"\x89HDF", b"CDF\x01", b"CDF\x02")

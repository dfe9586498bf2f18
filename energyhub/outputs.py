"""Writing files so that a failure, Ctrl-C or a kill never leaves half a file, or new files beside old ones.

Each file is first written as a hidden draft beside its place. When all drafts are whole, they are swapped in.
"""

from __future__ import annotations

import errno
import glob
import json
import logging
import os
import signal
import stat
import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from energyhub.errors import InputError, Problem

log = logging.getLogger("energyhub")

_WRITABLE_BY_ANYONE = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turns the system's refusal into an error that names the file, the cause and a remedy."""
    try:
        yield
    except OSError as error:
        if error.errno in _NO_ROOM:
            remedy = "Make room on its disk, and run the command again."
        elif isinstance(error, PermissionError):
            remedy = "Close any program that has it open, check your rights, or write elsewhere."
        else:
            remedy = "Choose another name or folder."
        raise InputError(Problem(f"cannot be written: {error.strerror or error}. {remedy}", str(path))) from None


def require_writable(path: Path) -> None:
    """Refuse an output path before the work that would fill it. This tries it out, and changes nothing."""
    with writing(path):
        if path.exists():
            _require_replaceable(path)
        folder = next(parent for parent in path.absolute().parents if parent.exists())
        if not folder.is_dir():
            raise InputError(Problem(f"cannot be written: {folder} is a file. Choose another folder.", str(path)))
        trial = _Swap(folder / path.name, _new_token()).draft
        try:
            trial.write_bytes(b"trial")
        finally:
            trial.unlink(missing_ok=True)


def _require_replaceable(path: Path) -> None:
    if path.is_dir():
        raise InputError(Problem("is a folder. Move it away, or give another name.", str(path)))
    if not path.is_file():
        raise InputError(Problem("is not an ordinary file. Give another name.", str(path)))
    if not path.stat().st_mode & _WRITABLE_BY_ANYONE:
        raise InputError(Problem("is read-only. Make it writable, or give another name.", str(path)))
    # Windows refuses this for a workbook that is open in Excel.
    path.open("r+b").close()


def _new_token() -> str:
    return uuid.uuid4().hex[:8]


@dataclass(frozen=True)
class _Swap:
    """A file's place, with the hidden names of its next and its earlier version."""

    path: Path
    token: str

    @property
    def draft(self) -> Path:
        return self.path.with_name(f".{self.path.name}.{self.token}.tmp")

    @property
    def earlier(self) -> Path:
        return self.path.with_name(f".{self.path.name}.{self.token}.old")


class Drafts:
    """The files of one `replaced_together`."""

    def __init__(self) -> None:
        self.swaps: list[_Swap] = []

    @contextmanager
    def of(self, path: Path) -> Iterator[Path]:
        """Yield where to write what is to become `path`."""
        require_writable(path)
        swap = _Swap(path, _new_token())
        self.swaps.append(swap)
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            yield swap.draft
            # Or a power cut could leave an empty file in place of the earlier one.
            with swap.draft.open("r+b") as file:
                os.fsync(file.fileno())


@contextmanager
def replaced_together() -> Iterator[Drafts]:
    """If the block succeeds, all its drafts replace their files. Otherwise none does."""
    drafts = Drafts()
    try:
        yield drafts
        if drafts.swaps:
            paths = [swap.path for swap in drafts.swaps]
            with _signals_held():
                _swap_in(drafts.swaps)
                log.info("wrote %s", ", ".join(map(str, paths)), extra={"written": paths})
    finally:
        for swap in drafts.swaps:
            _discard(swap.draft)


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` only if the block succeeds."""
    with replaced_together() as drafts, drafts.of(path) as draft:
        yield draft


def _swap_in(swaps: list[_Swap]) -> None:
    first = swaps[0]
    finish_killed_swap(first.path)
    if len(swaps) == 1:
        with writing(first.path):
            first.draft.replace(first.path)
        return
    # No system renames several files in one step. After a kill, this list lets the next run do the rest.
    journal = _journal_of(first.path)
    tokens = {_seen_from(journal.parent, swap.path): swap.token for swap in swaps}
    try:
        with writing(first.path):
            journal.write_text(json.dumps(tokens), encoding="utf-8")
        _move_all(swaps)
    finally:
        _discard(journal)


def _move_all(swaps: list[_Swap]) -> None:
    """All earlier files leave before the first new one comes, so at no moment do the two stand side by side."""
    waiting = [swap for swap in swaps if swap.draft.exists()]
    moved: list[tuple[Path, Path]] = []
    try:
        for swap in waiting:
            with writing(swap.path):
                if swap.path.exists():
                    _require_replaceable(swap.path)
                    swap.path.replace(swap.earlier)
                    moved.append((swap.path, swap.earlier))
        for swap in waiting:
            with writing(swap.path):
                swap.draft.replace(swap.path)
                moved.append((swap.draft, swap.path))
    except BaseException:
        _move_back(moved)
        raise
    for swap in swaps:
        _discard(swap.earlier)


def _move_back(moved: list[tuple[Path, Path]]) -> None:
    for origin, destination in reversed(moved):
        try:
            destination.replace(origin)
        except OSError as error:
            message = (
                f"cannot be moved back after a failed write: {error.strerror}. Run the command again. "
                "The earlier files are not lost: they are beside it, under hidden names that end in .old."
            )
            raise InputError(Problem(message, str(destination))) from None


def _journal_of(path: Path) -> Path:
    return path.with_name(f".{path.name}.swap")


def _seen_from(folder: Path, path: Path) -> str:
    """Only the name of a file in `folder`, so that the folder may be moved."""
    return path.name if path.parent == folder else str(path.absolute())


def finish_killed_swap(path: Path) -> None:
    """Put in place the rest of the files that a killed run was swapping in. `path` is the first of them."""
    journal = _journal_of(path)
    if not journal.is_file():
        return
    try:
        tokens = json.loads(journal.read_text(encoding="utf-8"))
    except ValueError:  # killed while it wrote the list, and so before it moved anything
        _discard(journal)
        return
    with _signals_held():
        swaps = [_Swap(journal.parent / name, token) for name, token in tokens.items()]
        _move_all(swaps)
        _discard(journal)
        paths = [swap.path for swap in swaps]
        message = "an earlier run was killed while it replaced %s. Its files are now all in place."
        log.warning(message, path, extra={"written": paths})


def discard_drafts(path: Path) -> None:
    """Those that killed runs have left of `path`. Only for a caller that has the folder to itself."""
    for draft in path.parent.glob(f".{glob.escape(path.name)}.????????.tmp"):
        _discard(draft)


def _discard(path: Path) -> None:
    """A hidden file that stays behind is no reason to fail."""
    with suppress(OSError):
        path.unlink()


@contextmanager
def _signals_held() -> Iterator[None]:
    """Ctrl-C and a polite kill take effect after the block."""
    received: list[int] = []
    handlers = {}
    if threading.current_thread() is threading.main_thread():  # Python interrupts no other
        for number in (signal.SIGINT, signal.SIGTERM):
            if signal.getsignal(number) is not None:  # None is a handler that Python could not put back
                handlers[number] = signal.signal(number, lambda caught, _: received.append(caught))
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if received:
            signal.raise_signal(received[0])

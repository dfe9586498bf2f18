"""Progress, errors and exit codes."""

from __future__ import annotations

import logging
import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

import typer
from rich.console import Console
from rich.status import Status
from rich.text import Text

from energyhub.errors import InputError, SolveError

_QUIET_SECONDS = 5
_SILENT_SECONDS = 20  # after which a log file gets the last message again


def console(stderr: bool = False) -> Console:
    """Prints users' names as they are, whatever brackets or colons they hold."""
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


class _Progress(logging.Handler):
    """A terminal gets one line that changes; a log file gets a line every few seconds."""

    def __init__(self, output: Console, status: Status | None) -> None:
        super().__init__()
        self.output, self.status = output, status
        self.began = self.printed = time.monotonic()
        self.message = "starting"

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            self.output.print(f"Note: {record.getMessage()}", soft_wrap=True)
        else:
            self.message = record.getMessage()
            self._show(0 if hasattr(record, "milestone") else math.inf if self.status else _QUIET_SECONDS)

    def _show(self, after: float) -> None:
        """Prints a line if none has been printed for `after` seconds."""
        now = time.monotonic()
        line = f"[{now - self.began:4.0f} s] {self.message}"
        if now >= self.printed + after:
            self.output.print(line, soft_wrap=True)
            self.printed = now
        elif self.status is not None:
            self.status.update(Text(line))

    def tick(self, done: threading.Event) -> None:
        """Keeps the clock going through a step that has nothing to report, such as one long solve."""
        while not done.wait(min(1, _SILENT_SECONDS)):
            self._show(math.inf if self.status else _SILENT_SECONDS)


class _Written(logging.Handler):
    """Remembers which files the command has replaced, so that what it says after Ctrl-C is true."""

    def __init__(self) -> None:
        super().__init__()
        self.paths: list[Path] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.paths += getattr(record, "written", [])

    def after_ctrl_c(self) -> str:
        if not self.paths:
            return "Stopped. Earlier results are untouched."
        return f"Stopped. These were already written, and are whole: {', '.join(map(str, self.paths))}."


@contextmanager
def command() -> Iterator[None]:
    """Exit 2 for bad input, 1 for a failed solve or a lost cluster and 130 for Ctrl-C, never with a traceback."""
    output, log = console(stderr=True), logging.getLogger("energyhub")
    written = _Written()
    try:
        with output.status("starting") if output.is_terminal else nullcontext() as status:
            handler, level = _Progress(output, status), log.level
            log.addHandler(handler)
            log.addHandler(written)
            log.setLevel(logging.INFO)
            done = threading.Event()
            threading.Thread(target=handler.tick, args=(done,), daemon=True).start()
            try:
                yield
            finally:
                done.set()
                log.removeHandler(handler)
                log.removeHandler(written)
                log.setLevel(level)
    except InputError as error:
        message, code = "\n".join(f"Error: {problem}" for problem in error.problems), 2
    except SolveError as error:
        message, code = f"No result: {error}", 1
    except MemoryError:
        message, code = "No result: out of memory. Use fewer scenarios, weeks or workers.", 1
    except KeyboardInterrupt:
        message, code = written.after_ctrl_c(), 130
    else:
        return
    output.print(message, soft_wrap=True)
    raise typer.Exit(code)

"""The command line: parse, call, print."""

import gc
import io
import os
import sys

from energyhub.cli.commands import app
from energyhub.parallel import has_stragglers


def main() -> None:
    # The libraries hold a million objects for good. Sweeping those, while importing and at exit, costs a second.
    gc.set_threshold(200_000, 5, 20)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a name that the terminal cannot show is no reason to fail
    try:
        app(prog_name="energyhub")
    except SystemExit as end:
        # Python would wait for those threads. They write no file but numba's cache, and that atomically.
        if has_stragglers() and isinstance(end.code, int):
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(end.code)
        raise
    finally:
        gc.freeze()

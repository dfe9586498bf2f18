"""The command line: parse, call, print."""

import gc
import io
import sys

from energyhub.cli.commands import app


def main() -> None:
    # The libraries hold a million objects for good. Sweeping those, while importing and at exit, costs a second.
    gc.set_threshold(200_000, 5, 20)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a name that the terminal cannot show is no reason to fail
    try:
        app(prog_name="energyhub")
    finally:
        gc.freeze()

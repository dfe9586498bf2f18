"""The command line: parse, call, print."""

import gc

from energyhub.cli.commands import app


def main() -> None:
    # The libraries hold a million objects for good. Sweeping those, while importing and at exit, costs a second.
    gc.set_threshold(200_000, 5, 20)
    try:
        app(prog_name="energyhub")
    finally:
        gc.freeze()

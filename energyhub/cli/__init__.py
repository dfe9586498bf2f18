"""The command line: parse, call, print."""

from energyhub.cli.commands import app


def main() -> None:
    app(prog_name="energyhub")

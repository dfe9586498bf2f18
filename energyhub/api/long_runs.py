"""A long run that writes to a folder: it has that to itself, can be continued, and replaces its files together."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path

import xarray as xr

from energyhub.experiments.checkpoints import Checkpoints
from energyhub.experiments.stored_parts import stored_parts
from energyhub.locking import locked
from energyhub.outputs import Drafts, discard_drafts, finish_killed_swap, replaced_together, require_writable
from energyhub.results import open_result
from energyhub.results.storage import draft_result


def run_in_folder(
    work: Callable[[Checkpoints], xr.Dataset],
    identity: str,
    result_path: Path,
    report_paths: Sequence[Path],
    draft_reports: Callable[[Drafts, xr.Dataset], None],
) -> xr.Dataset:
    """Store the result of `work` in `result_path`, NAME.nc. Until then, its parts are kept in NAME.partial.

    `identity` must change with any input of `work`. `draft_reports` writes the `report_paths`.
    """
    with locked(result_path.parent):
        finish_killed_swap(result_path)
        for path in (result_path, *report_paths):
            require_writable(path)
            discard_drafts(path)
        with stored_parts(result_path.with_suffix(".partial"), identity) as parts:
            result = work(Checkpoints(parts))
            with replaced_together() as drafts:
                draft = draft_result(drafts, result, result_path)
                # From the file, so that the reports are those that `energyhub report` makes of it.
                with open_result(draft) as stored:
                    draft_reports(drafts, stored)
        return open_result(result_path)

"""Change what a case's data says of a technology or a fleet at single places."""

from __future__ import annotations

from typing import Any

from energyhub.case.schema import Config
from energyhub.case.techs import EVERYWHERE


def spelled_out(data: dict[str, Any], config: Config, name: str) -> dict[str, dict[str, Any]]:
    """Rewrites its `at` with an entry for each place, and returns that to be changed."""
    tech = data["techs"][name]
    layers = tech["at"] if isinstance(tech["at"], dict) else {}
    tech["at"] = {
        place: {
            key: value
            for at in (EVERYWHERE, place)
            for key, value in (layers.get(at) or {}).items()
            if value is not None
        }
        for of, place in (*config.assets, *config.fleets)
        if of == name
    }
    return tech["at"]

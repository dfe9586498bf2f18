"""The case file's schema and its loading."""

from energyhub.case.loading import Case, load_case
from energyhub.case.schema import HUB

__all__ = ["HUB", "Case", "load_case"]

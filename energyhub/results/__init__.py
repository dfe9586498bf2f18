"""The NetCDF result format: build, save, open."""

from energyhub.results.storage import open_result, save_result

__all__ = ["open_result", "save_result"]

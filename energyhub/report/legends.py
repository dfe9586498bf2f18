"""Bokeh's plots made fit for a phone and for paper: legends move into the page, where they can wrap."""

from __future__ import annotations

from typing import Any

from bokeh.models import BasicTicker, DatetimeTicker, NoOverlap


def fitted(plot: Any) -> list[tuple[str, str, bool]]:
    """Changes the plot, and returns its legend's entries: label, colour, and whether the line is dashed."""
    # The wheel should scroll the page, not zoom a plot.
    plot.toolbar.logo, plot.toolbar.autohide, plot.toolbar.active_scroll, plot.title.text = None, True, None, ""
    plot.toolbar_inner, plot.toolbar_location = True, "above"
    for axis in plot.xaxis:
        axis.major_label_policy = NoOverlap(min_distance=8)
        if isinstance(axis.ticker, BasicTicker | DatetimeTicker):
            axis.ticker.desired_num_ticks = 4
    entries: dict[str, tuple[str, bool]] = {}
    for legend in plot.legend:
        legend.visible = False
        for item in legend.items:
            entries = _entries(item) | entries if item.renderers else entries
    return [(label, *look) for label, look in reversed(entries.items())]


def _entries(item: Any) -> dict[str, tuple[str, bool]]:
    """Last first."""
    renderer = item.renderers[0]
    glyph = renderer.glyph
    colours: list[Any] = [getattr(glyph, name, None) for name in ("fill_color", "line_color")]
    colour = colours[1] if colours[0] is None or getattr(glyph, "fill_alpha", 1) == 0 else colours[0]
    if field := getattr(item.label, "field", None):  # a colour for each value of a column
        mapper = colour.transform
        palette = dict(zip(mapper.factors, mapper.palette, strict=False))
        return {str(name): (palette[name], False) for name in reversed(dict.fromkeys(renderer.data_source.data[field]))}
    if isinstance(alpha := getattr(glyph, "fill_alpha", getattr(glyph, "line_alpha", 1)), float) and 0 < alpha < 0.6:
        colour = f"color-mix(in srgb, {colour} {alpha:.0%}, white)"
    return {item.label.value: (colour, bool(getattr(glyph, "line_dash", None)))}

"""Indicators, costs and fronts, as reductions of a result."""

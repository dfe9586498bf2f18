"""Experiments: short compositions of designs."""

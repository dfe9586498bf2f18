"""The energy hub as linopy variables and constraints: one file for each component."""

"""Turns the railway's own layout files into site files. docs/import.md describes it."""

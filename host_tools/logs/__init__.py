"""Reads recorders, puts them on one timeline, and flags what deserves a look."""

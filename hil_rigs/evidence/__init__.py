"""Ties each safety requirement to its hazards and its tests, and checks the ties."""

"""Rigs: where each channel's firmware runs, and what joins it to the simulated railway."""

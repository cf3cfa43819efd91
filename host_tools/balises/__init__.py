"""Eurobalise telegrams on the host: shaping them, and reading and writing their packets."""

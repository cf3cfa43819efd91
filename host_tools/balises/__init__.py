"""Eurobalise telegrams on the host: their packets, their shaping, and what each group says."""

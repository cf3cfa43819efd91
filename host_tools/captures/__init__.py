"""Counts the wheels in a recording of a wheel sensor's two contacts."""

"""Test rigs: the plant, the judge, faults and scenarios."""

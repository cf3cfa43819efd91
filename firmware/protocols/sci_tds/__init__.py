"""EULYNX SCI-TDS: how a train detection system speaks to an interlocking."""

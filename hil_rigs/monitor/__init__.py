"""The live terminal view, and the operator's commands."""

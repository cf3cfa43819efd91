"""The one definition of every telegram, and the dictionary of reason codes."""

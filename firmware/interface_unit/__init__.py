"""The interface unit, which stands between a site's evaluators and an interlocking."""

"""Site files: their schema, the checked layout they describe, and the images built from it."""

"""The vital kernel: cycle, 2oo2 comparison, safe links and the site image."""

"""Shows the portable C core free of run-time errors, with Frama-C. See docs/proofs.md."""

"""What deserves a look. Each watch is shown every entry once, and keeps only what it needs."""

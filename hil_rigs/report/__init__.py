"""A run as one HTML page. See docs/reports.md."""

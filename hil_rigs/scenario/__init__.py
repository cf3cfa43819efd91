"""Scenario files: which trains run on a site, and what goes wrong."""

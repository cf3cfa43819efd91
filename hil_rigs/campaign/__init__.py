"""Fault campaigns: many short runs, each made up from a seed. See docs/campaigns.md."""

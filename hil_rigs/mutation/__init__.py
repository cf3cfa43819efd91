"""Mutation testing and branch coverage of the firmware. docs/mutation.md describes both."""

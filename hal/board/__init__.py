"""The back end for stock MicroPython boards. docs/boards.md says what has run, and where."""

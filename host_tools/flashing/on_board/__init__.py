"""What starts the firmware on a board. It runs there, never on the host."""

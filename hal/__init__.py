"""Hardware abstraction: the ports that firmware uses, and their back ends."""

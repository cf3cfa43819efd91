"""The host back end: python-can, pyserial and UDP, in real time. It needs a POSIX system."""

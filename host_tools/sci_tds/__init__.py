"""SCI-TDS on the host: the interface file, telegrams in words, and a bench interlocking."""

"""RaSTA on a host: UDP channels, and `vitalrail decode rasta`."""

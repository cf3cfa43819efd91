"""The simulator back end: virtual time, seeded, with CAN bit rate and arbitration."""

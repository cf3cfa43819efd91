"""Tools for the host: sites, captures, logs, telegrams, flashing and the signaller's desk."""

"""Tools for the host: site files, telegram decoding and the signaller's desk."""

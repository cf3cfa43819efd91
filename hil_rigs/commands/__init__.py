"""The work behind each subcommand, imported only when it is asked for."""

"""The subcommands. `arguments` declares them; each other module is imported only for its work."""

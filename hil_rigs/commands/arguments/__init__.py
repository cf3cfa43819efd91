"""Each command's arguments and help. All are loaded at every start, so none imports its work."""

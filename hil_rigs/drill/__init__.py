"""The drill that Tsuen Wan lacked: conflicting routes, under each unit, through switch-overs."""

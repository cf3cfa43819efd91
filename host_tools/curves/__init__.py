"""`vitalrail curves`: the ATP's braking curves for a train, a track and a target."""

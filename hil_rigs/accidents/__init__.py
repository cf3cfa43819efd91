"""The accident replays, set beside their reports and swept over what is assumed."""

"""The benches: plant, judge, scenarios, rigs, reports and the command line."""

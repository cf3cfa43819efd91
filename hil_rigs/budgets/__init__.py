"""`make bench`: what the firmware costs, against its budgets."""

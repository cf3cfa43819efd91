"""What the firmware costs and how soon it reacts, measured against its budgets.

`make bench` is `__main__`, which lists its parts. `axles`, `driving`, `reactions` and `soak` are
longer runs with commands of their own. The rest is what they share.
"""

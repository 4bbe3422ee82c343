"""Makes and stores the runs of a study. `experiment.py` says which, and `runner.py` makes them."""

"""Runs a checked recipe on a problem. `run.py` is the way in, and `execution` its only driver.

The engine never calls the user's function. A search is a generator that yields the points that it
wants evaluated, so running, ask and tell, and resuming share one path. Between two generations of
the outermost search no generator is alive, and the whole state is plain data.
"""

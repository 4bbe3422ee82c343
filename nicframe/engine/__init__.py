"""The generation loop and the combinators.

A search is a generator that yields the points it wants evaluated, so the engine never calls the
user's function, and running, ask/tell and resuming share one path. Between two generations of
the outermost search no generator is alive, and the whole state is plain data.
"""

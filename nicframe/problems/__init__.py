"""The catalogue. A module lists its problems in `PROBLEMS` and its file readers in `READERS`.

Objectives take one point or several rows, and give a row the same value in any batch.
"""

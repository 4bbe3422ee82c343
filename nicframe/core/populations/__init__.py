"""Individuals held as arrays, and how to rank and pick them."""

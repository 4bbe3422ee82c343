"""Calls the user's functions (`evaluator`), and records what they returned (`recorder`)."""

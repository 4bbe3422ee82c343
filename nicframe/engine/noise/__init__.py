"""The statistics behind the noisy ending: which points to try, how often, and what they show."""

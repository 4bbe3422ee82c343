"""Carries out runs: in this process or on workers, from a checkpoint, or by ask and tell."""

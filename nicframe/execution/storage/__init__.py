"""The files of a run's directory, and their formats. Checkpoints and studies use them."""

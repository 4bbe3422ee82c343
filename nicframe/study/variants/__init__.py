"""Makes variants of a recipe and races them. `ablate`, `tune` and `design` share this."""

"""Where operators, recipes and problems are found by name."""

"""Finding a problem: in the catalogue, in a Python file, or in a problem file."""

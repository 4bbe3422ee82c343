"""Variables, and the spaces in which a search moves."""

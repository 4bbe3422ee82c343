"""What can be varied in a recipe, and racing the variants."""

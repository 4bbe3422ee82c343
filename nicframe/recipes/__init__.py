"""From TOML to a plan: resolve what a recipe includes, apply overrides, check it, and build it."""

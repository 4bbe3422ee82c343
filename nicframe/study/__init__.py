"""Many runs at once: comparing, ablating and tuning recipes, and reporting on them."""

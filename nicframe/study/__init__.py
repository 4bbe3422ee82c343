"""Studies: many runs at once, to compare, ablate, tune or design recipes.

Each of those four has a module with its public function and its result. They share `steps.py`,
which makes the runs (`running`), scores them (`analysis`) and writes the report (`reporting`).
"""

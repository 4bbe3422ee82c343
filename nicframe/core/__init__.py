"""The data model and the evaluator. Nothing here imports the rest of nicframe."""

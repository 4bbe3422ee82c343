"""The search over recipes that `nicframe.design` runs. Start reading at `search.py`."""

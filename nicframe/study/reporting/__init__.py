"""Presents a study's `Results` as tables, sentences, plots and files. Start at `publish.py`."""

"""The plots, for `nicframe.plots` and `page.py`. They need matplotlib, so are imported late."""

"""The search over recipes behind `nicframe.design`."""

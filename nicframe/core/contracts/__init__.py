"""What operators and architectures declare, and what they are handed when they run."""

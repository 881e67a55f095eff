"""Follows the illuminant over time, from the estimates and from how the frames change. Start at `tracker.py`."""

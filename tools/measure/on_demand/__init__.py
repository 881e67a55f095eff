"""Measures what `--on-demand --faces` costs."""

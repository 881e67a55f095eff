"""Colour charts: their reference values, and finding one in a photograph."""

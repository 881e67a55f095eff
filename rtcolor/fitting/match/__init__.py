"""Matches one camera to another, from two pictures that show some of the same things."""

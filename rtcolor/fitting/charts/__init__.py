"""Colour charts: their target colours, and finding one in a photograph."""

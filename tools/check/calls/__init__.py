"""Checks calls on the kernel's real drivers."""

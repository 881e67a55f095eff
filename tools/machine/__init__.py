"""The emulated test machines: the scripts that build and start them, and what runs inside."""

"""Where frames come from, and where they go. Nothing here corrects colour."""

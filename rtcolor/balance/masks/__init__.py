"""What in a finished picture is no evidence of the illuminant: letterboxes, overlays, and a monochrome mode."""

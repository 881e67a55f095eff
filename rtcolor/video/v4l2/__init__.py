"""Video4Linux, spoken directly: OpenCV hides the driver's colour tags, timestamps and sequence numbers."""

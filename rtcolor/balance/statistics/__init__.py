"""The sample of a frame, or of a part of it. It is all that the white balance sees of the pixels."""

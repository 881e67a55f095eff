"""A feed owns a source, and holds its next frame until the loop takes that."""

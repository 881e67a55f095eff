"""Still pictures: their samples, their colour tags and their metadata."""

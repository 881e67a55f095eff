"""Reading users' text files, and writing files without losing any."""

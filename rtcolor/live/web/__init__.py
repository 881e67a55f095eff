"""`--serve`: a web page on which to watch a running stream, and to control it."""

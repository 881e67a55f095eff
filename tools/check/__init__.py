"""Tools that pass or fail, for what the tests cannot try."""

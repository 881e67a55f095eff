"""`rtcolor bench`: the time a frame takes, beside other tools; and the round trip from glass to glass."""

"""The one frame loop, the frames that it gives, and the commands that steer it."""

"""What develops rtcolor and is no part of it. From the checkout, run a tool as `python -m tools.PACKAGE.TOOL`."""

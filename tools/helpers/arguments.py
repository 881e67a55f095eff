"""The command line of a tool."""

import sys
from argparse import ArgumentParser, RawDescriptionHelpFormatter
from importlib.machinery import ModuleSpec


def parser_for(spec: ModuleSpec | None, description: str | None) -> ArgumentParser:
    """Returns a parser whose help names the tool as it is run. It takes the tool's `__spec__` and `__doc__`."""
    if spec is None:
        sys.exit("run a tool from the checkout, as python -m tools.PACKAGE.TOOL")
    name = spec.name.removesuffix(".__main__")
    return ArgumentParser(f"python -m {name}", description=description, formatter_class=RawDescriptionHelpFormatter)

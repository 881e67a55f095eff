"""The command line of a tool."""

from argparse import ArgumentParser, RawDescriptionHelpFormatter
from importlib.machinery import ModuleSpec


def parser_for(spec: ModuleSpec, description: str | None) -> ArgumentParser:
    """Returns a parser whose help names the tool as it is run. It takes the tool's `__spec__` and `__doc__`."""
    name = spec.name.removesuffix(".__main__")
    return ArgumentParser(f"python -m {name}", description=description, formatter_class=RawDescriptionHelpFormatter)

"""The command line: it parses, calls the library, and prints. Heavy imports wait until a command runs."""

from robusttree.cli import columns, effect, experiment, interval, model_commands, network, tree_commands  # noqa: F401 (commands)
from robusttree.cli.program import main

__all__ = ["main"]

"""The `smcframe` command."""

import argparse
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from .demos import DEMOS, run_demo
from .listing import listing


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="smcframe", description="Parabolic equations by spectral Monte Carlo.")
    parser.add_argument("--version", action="version", version=f"smcframe {version('smcframe')}")
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("plugins", help="list the installed plugins, and which of them work together")
    demo = commands.add_parser(
        "demo",
        help="solve a showcase problem and draw it",
        epilog="\n".join(f"  {name:10} {function.__doc__}" for name, function in DEMOS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    demo.add_argument("name", choices=DEMOS)
    demo.add_argument("-o", "--output", type=Path, help="where to write the picture (default: NAME.png)")
    options = parser.parse_args(arguments)
    if options.command == "plugins":
        print(listing())
        return 0
    output = options.output or Path(f"{options.name}.png")
    if not output.parent.is_dir():
        parser.error(f"there is no folder {output.parent} for the picture")
    try:
        run_demo(options.name, output)
    except (ImportError, OSError, ValueError) as error:
        print(f"smcframe: no picture was written: {error}", file=sys.stderr)
        return 1
    return 0

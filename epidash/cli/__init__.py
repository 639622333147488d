"""The command line. Results go to stdout; progress and errors go to stderr."""

import argparse
import os
import sys
from collections.abc import Sequence

import epidash
from epidash.cli.listing import study_commands
from epidash.errors import ScenarioError

_SERVING = {"serve": "start the dashboard", "worker": "run jobs from the queue at EPIDASH_REDIS_URL"}


def _add_arguments(command: str, parser: argparse.ArgumentParser) -> None:
    """This loads the solvers, so it is done only for the command that is used."""
    if command in _SERVING:
        from epidash.cli import serving

        (serving.add_serve if command == "serve" else serving.add_worker)(parser)
    else:
        from epidash.cli.studies import add_study

        add_study(command, parser)


def _parser(argv: Sequence[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "epidash", description="Interactive epidemic models.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=epidash.__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    used = next((word for word in argv if not word.startswith("-")), None)
    for name, summary in (_SERVING | study_commands()).items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name == used:
            _add_arguments(name, command)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else argv
    arguments = _parser(argv).parse_args(argv)
    try:
        arguments.handler(arguments)
    except ScenarioError as error:
        print(f"epidash: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # as after `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0

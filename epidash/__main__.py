"""`python -m epidash` is the `epidash` command."""

from epidash.cli import main

if __name__ == "__main__":
    raise SystemExit(main())

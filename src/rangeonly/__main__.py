"""`python -m rangeonly` is the `rangeonly` command."""

from rangeonly.cli import main

if __name__ == "__main__":
    raise SystemExit(main())

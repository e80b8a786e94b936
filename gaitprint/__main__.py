"""`python -m gaitprint` is the `gaitprint` command."""

from gaitprint._cli import main

if __name__ == "__main__":
    raise SystemExit(main())

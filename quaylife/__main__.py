"""`python -m quaylife` is the `quaylife` command."""

from quaylife.api.cli import main

if __name__ == "__main__":
    main()

"""`python -m abm` is the `steelhead` command."""

from abm.cli import main

main()

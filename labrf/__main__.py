"""`python -m labrf`."""

from labrf.cli.app import main

main()

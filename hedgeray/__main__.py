"""`python -m hedgeray`."""

from hedgeray.cli.app import main

main()

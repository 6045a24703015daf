"""`python -m sarmill`."""

from sarmill.cli.main import main

main()

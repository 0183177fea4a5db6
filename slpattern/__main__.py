"""`python -m slpattern` is the command line."""

from slpattern.cli.app import main

main()

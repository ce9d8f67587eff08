"""`python -m heatsweep.pipeline` is the `heatsweep` command."""

from ._cli import main

main()

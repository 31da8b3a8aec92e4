"""`python -m fis_hw` is the fis-hw command."""

from fis_hw.cli import main

main()

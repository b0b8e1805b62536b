"""`python -m hhosolve`"""

from hhosolve.cli import main

main()

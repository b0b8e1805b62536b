"""`python -m hhosolve`"""

from hhosolve.cli import program

program()

"""Text to a vectorised function. The text is parsed against a closed grammar and is never run as code."""

from hhosolve.expressions.curve import Curve
from hhosolve.expressions.expression import Condition, Expression
from hhosolve.expressions.parser import check_name, parse, parse_condition
from hhosolve.expressions.tokens import names_in

__all__ = ["Condition", "Curve", "Expression", "check_name", "names_in", "parse", "parse_condition"]

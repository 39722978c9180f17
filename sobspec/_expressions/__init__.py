"""Text to trees, and trees to numbers."""

from sobspec._expressions.calculus import differentiate
from sobspec._expressions.evaluation import evaluate
from sobspec._expressions.scope import Scope
from sobspec._expressions.text.parser import parse
from sobspec._expressions.text.printing import show

__all__ = ["Scope", "differentiate", "evaluate", "parse", "show"]

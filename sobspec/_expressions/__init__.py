"""Text to trees, and trees to numbers."""

from sobspec._expressions.calculus import differentiate
from sobspec._expressions.evaluation import evaluate
from sobspec._expressions.parser import parse
from sobspec._expressions.printing import show
from sobspec._expressions.scope import Scope

__all__ = ["Scope", "differentiate", "evaluate", "parse", "show"]

"""Where an equation holds, where its coefficients break, and what is asked of it at the edges.

`spans` and `conditions` read a problem's `domain` and `boundary`. `whole.Domain` judges them
against the equation, and says how the Galerkin equations impose them.
"""

"""`{file: ...}` values: tables, arrays on a grid and earlier results, as functions.

Where a file can be read in two ways, it is refused, with the remedy that removes the doubt.
"""

"""Work on whole arrays, in place: formulas and FFTs, by NumPy or compiled for the processor."""

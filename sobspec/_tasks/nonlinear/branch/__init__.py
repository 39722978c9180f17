"""Following a steady state as a parameter changes."""

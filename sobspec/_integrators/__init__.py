"""One-step methods in time, and the control of their steps."""

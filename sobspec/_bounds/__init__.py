"""What is proved of the equation itself: its growth rate, and a bound on the error of a run."""

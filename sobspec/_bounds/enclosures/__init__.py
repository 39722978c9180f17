"""Known functions as exact formulas, and enclosures of their values on whole sets."""

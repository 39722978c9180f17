"""Text to trees, and trees to numbers."""

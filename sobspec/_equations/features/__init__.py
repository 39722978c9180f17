"""The lengths, landmarks and jumps of known functions."""

"""Choosing, moving and growing frames. A bad guess here may cost time, but never accuracy."""

"""Kernels that are written in LLVM's language for one formula or one radix, and compiled."""

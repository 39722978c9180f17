"""The error of a run in a box, from a twin in a wider and finer one."""

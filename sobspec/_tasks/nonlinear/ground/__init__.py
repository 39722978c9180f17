"""Minimising the energy of an equation that has one."""

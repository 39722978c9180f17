"""Configurations and options, from what the user wrote to a validated job."""

from sobspec._config.document import load_mapping
from sobspec._config.jobs import Job, holds_function, job, read, restore
from sobspec._config.kinds import constant

__all__ = ["Job", "constant", "holds_function", "job", "load_mapping", "read", "restore"]

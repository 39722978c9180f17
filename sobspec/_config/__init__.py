"""Configurations and options, from what the user wrote to a validated job."""

from sobspec._config.document import load_mapping
from sobspec._config.jobs import Job, job, read, restore

__all__ = ["Job", "job", "load_mapping", "read", "restore"]

"""What is kept of a run: in memory, in the journal, in HDF5 and as CSV."""

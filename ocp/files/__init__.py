"""The only place that reads or writes users' files."""

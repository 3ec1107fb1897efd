"""Tables as people save them: cells, then a header and rows, then what the columns mean."""

from ocp.files.tables.series import read_series

__all__ = ["read_series"]

"""Dynamic programming: the search of all policies on a grid."""

"""Amounts that are worked out from the columns of a table."""

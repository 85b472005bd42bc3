"""Brings the changes that a reviewer made to a workbook back into the config."""

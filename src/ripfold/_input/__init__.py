"""Sequences, structures and evidence: from what the user gives to clean values."""

"""Choosing the part of the ensemble that matters. Nothing here enters a reported weight."""

"""One strand: its own structures, and its structures around a hole."""

"""Structures with several hybrids: the recursions over intervals of both strands."""

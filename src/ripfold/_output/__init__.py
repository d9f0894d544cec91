"""Results as text, JSON, tables, pictures and pages."""

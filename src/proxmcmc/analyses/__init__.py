"""Ready models. Each states its model, has an engine sample it, and restores the units."""

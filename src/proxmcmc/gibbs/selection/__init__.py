"""Exact zeros: chains that jump between sets of columns. docs/method.md has the moves."""

"""Tasks that take several solves."""

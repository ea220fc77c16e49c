"""Small value types and file helpers that every other package builds on. Internal: import from `patchmom`."""

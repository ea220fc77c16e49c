"""Readers that turn a mesh or STEP file into its nodes, cells and groups, as the file has them."""

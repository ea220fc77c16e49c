"""The command line. With `report`, the only layer that prints or plots."""

"""The surface-volume method of moments, in free space and periodic. It is used through `patchmom.solve`."""

__all__: list[str] = []

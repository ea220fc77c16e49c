"""One module a file format. Internal: the readers and writers are exported by `patchmom.validation`."""

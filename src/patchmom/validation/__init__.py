"""Other solvers' data: reading it, auditing it, comparing it, and explaining where it differs."""

from patchmom.validation.embedded import Embedded
from patchmom.validation.files import read_file, read_network, read_pattern, read_scan, write_pattern
from patchmom.validation.folder import read_embedded
from patchmom.validation.formats.contents import Contents, Entry, Trace
from patchmom.validation.formats.openems import read_port_signals
from patchmom.validation.formats.touchstone import write_touchstone

__all__ = [
    "Contents",
    "Embedded",
    "Entry",
    "Trace",
    "read_embedded",
    "read_file",
    "read_network",
    "read_pattern",
    "read_port_signals",
    "read_scan",
    "write_pattern",
    "write_touchstone",
]

"""Other solvers' data: reading it, auditing it, comparing it, and explaining where it differs."""

from patchmom.core.touchstone import write_touchstone
from patchmom.validation.attribution import Attribution, attribute
from patchmom.validation.auditing import audit
from patchmom.validation.budget import Interval, Uncertain, array_budget, design_budget
from patchmom.validation.comparison import Comparison, compare
from patchmom.validation.convergence import Convergence, MeshGuard, grid_convergence, guard_coarse_mesh
from patchmom.validation.embedded import Embedded
from patchmom.validation.files import read_file, read_network, read_pattern, read_scan, write_pattern
from patchmom.validation.findings import Audit, Finding
from patchmom.validation.folder import read_embedded
from patchmom.validation.formats.contents import Contents, Entry, Trace
from patchmom.validation.formats.openems import read_port_signals
from patchmom.validation.pattern_comparison import PatternComparison, compare_patterns

__all__ = [
    "Attribution",
    "Audit",
    "Comparison",
    "Contents",
    "Convergence",
    "Embedded",
    "Entry",
    "Finding",
    "Interval",
    "MeshGuard",
    "PatternComparison",
    "Trace",
    "Uncertain",
    "array_budget",
    "attribute",
    "audit",
    "compare",
    "compare_patterns",
    "design_budget",
    "grid_convergence",
    "guard_coarse_mesh",
    "read_embedded",
    "read_file",
    "read_network",
    "read_pattern",
    "read_port_signals",
    "read_scan",
    "write_pattern",
    "write_touchstone",
]

"""Physical constants in SI, and the array type used in annotations."""

import math
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]

C0 = 299_792_458.0
MU0 = 1.25663706127e-6
EPS0 = 1 / (MU0 * C0**2)
ETA0 = MU0 * C0


def wavenumber(frequency: Any) -> Any:
    """Free-space wavenumber in rad/m, for a number or an array of hertz."""
    return 2 * math.pi * frequency / C0

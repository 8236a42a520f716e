"""How the kernel is compiled, which the environment variable STP_KERNEL chooses.

`linked`, the default, compiles soonest and relies on Numba's internals. `plain` leaves every function to Numba's own
`njit`. `checked` is `plain` with a check of every array index.
"""

import os

from stp.errors import one_of

MODE = one_of(os.environ.get("STP_KERNEL") or "linked", "STP_KERNEL", ("linked", "plain", "checked"))
CHECKS_BOUNDS = MODE == "checked"

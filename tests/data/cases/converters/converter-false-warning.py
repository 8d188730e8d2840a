# Must exit 0: values that a converter took from another code are in SI, and need no guess at their
# unit.
import warnings

import bunchscan
import numpy as np
from mbtrack2 import CavityResonator, Electron, Optics, RFCavity, Synchrotron

optics = Optics(local_beta=np.array([4, 3]), local_alpha=np.zeros(2), local_dispersion=np.zeros(4))
ring = Synchrotron(
    400,
    optics,
    Electron(),
    L=240,
    E0=2.5e9,
    ac=3e-4,
    U0=5e5,
    tau=np.array([6e-3, 8e-3, 5e-3]),
    sigma_delta=9e-4,
)
mode = CavityResonator(ring, 3, 6200.0, 900, 900, -2.1e8)  # a damped mode of 6.2 kOhm
with warnings.catch_warnings(record=True) as seen:
    warnings.simplefilter("always")
    bunchscan.solve(
        bunchscan.from_mbtrack2(
            ring, [RFCavity(ring, 1, 1.6e6, np.arccos(5 / 16)), mode], np.full(400, 5e-4)
        )
    )
assert not [w for w in seen if "did you mean" in str(w.message)], [str(w.message) for w in seen]

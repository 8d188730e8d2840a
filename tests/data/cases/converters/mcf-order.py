# Must exit 0: with mcf_order, mbtrack2's slip factor takes its linear term from there, and not
# from ac.
import bunchscan
import numpy as np
from mbtrack2 import Electron, Optics, RFCavity, Synchrotron

optics = Optics(local_beta=np.array([4, 3]), local_alpha=np.zeros(2), local_dispersion=np.zeros(4))
ring = Synchrotron(
    400,
    optics,
    Electron(),
    L=240,
    E0=2.5e9,
    ac=3e-4,
    mcf_order=np.array([0.002, 3.3e-4]),
    U0=5e5,
    tau=np.array([6e-3, 8e-3, 5e-3]),
    sigma_delta=9e-4,
)
want = (
    ring.sigma_delta * abs(ring.eta()) * ring.L / (2 * np.pi * ring.synchrotron_tune(1.6e6))
)  # mbtrack2's own
got = bunchscan.solve(
    bunchscan.from_mbtrack2(ring, [RFCavity(ring, 1, 1.6e6, np.arccos(5 / 16))], np.full(400, 5e-4))
).points["length_mean_m"][0]
assert abs(got / want - 1) < 2e-3, (got, want)

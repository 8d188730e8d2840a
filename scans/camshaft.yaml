# ALS-U with one long train, and a camshaft bunch in its gap.

extends: machines/als-u.yaml

fill:
  trains: [296]
  gap: 32
  singles:                        # any names; the rest of ring.current goes to the train
    camshaft: {bucket: 312, current: 5 mA}

scan:
  fill.singles.camshaft.bucket: [300, 312, 324]
  fill.singles.camshaft.current: {from: 1 mA, to: 8 mA, step: 1 mA}

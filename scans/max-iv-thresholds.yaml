# MAX IV's loop gain at its measured mode-1 thresholds, at the flat-potential voltage.
# They are 360 mA at 945 kV, 380 mA at 1010 kV and 399 mA at 1070 kV: points 0, 4 and 8 of this grid.
# (Phys. Rev. Accel. Beams 27, 044403, as pycolleff's examples quote it.)

extends: machines/max-iv.yaml

scan:
  ring.rf_voltage: [945 kV, 1010 kV, 1070 kV]
  ring.current: [360 mA, 380 mA, 399 mA]

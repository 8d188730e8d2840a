# MAX IV over current and harmonic voltage: where the loop gain passes 1.

extends: machines/max-iv.yaml

scan:
  ring.current: {from: 150 mA, to: 450 mA, step: 10 mA}
  cavities.hhc.voltage: {from: 240 kV, to: 330 kV, step: 2.5 kV}

# Not tested for oscillations: where MAX IV's loop gain passes 1, over current and harmonic voltage.

extends: machines/max-iv.yaml

scan:
  ring.current: {from: 150 mA, to: 450 mA, step: 10 mA}
  cavities.hhc.voltage: {from: 240 kV, to: 330 kV, step: 2.5 kV}

# Not tested for oscillations: what one gap's length costs Sirius, over the harmonic cavity's detuning.

extends: machines/sirius.yaml

fill:
  trains: 1                       # one train, as long as the gap leaves room for
  gap: 50

scan:
  fill.gap: {from: 0, to: 60, step: 10}
  cavities.hhc.detuning: {from: 44 kHz, to: 64 kHz, points: 41}

# Not tested for oscillations: the best lifetime for each demand on flatness, with an ideal main voltage.
# The loop gain must stay below 1.

extends: machines/als-u.yaml

fill:
  trains: [25, 26, 26, 26, 26, 25, 26, 26, 26, 26, 26]
  gap: 4
  guards: {count: 13, exponent: 1.7, excess: 2}   # where the search starts

optimize:
  maximize: lifetime_ratio_min
  vary:
    cavities.hhc.detuning: {from: 200 kHz, to: 300 kHz}
    fill.guards.exponent: {from: 0, to: 4}
    fill.guards.excess: {from: -1, to: 2}
  subject_to:
    loop_gain: {max: 1}

# A limit is an axis like any other, and a search runs at each of its values.
scan:
  optimize.subject_to.flatness_min.min: {from: 0.75, to: 0.8, step: 0.005}

# Not tested for oscillations: the best taper and detuning at a loop gain below 1, with an ideal main voltage.
# With the main cavity this design is unstable: see stable-and-robust.yaml.

extends: machines/als-u.yaml

fill:
  trains: [25, 26, 26, 26, 26, 25, 26, 26, 26, 26, 26]
  gap: 4
  guards: {count: 13, exponent: 1.7, excess: 2}   # where the search starts

optimize:
  maximize: lifetime_ratio_min    # any column of points.parquet
  vary:
    cavities.hhc.detuning: {from: 200 kHz, to: 300 kHz}
    fill.guards.exponent: {from: 0, to: 4}
    fill.guards.excess: {from: -1, to: 2}
  subject_to:
    loop_gain: {max: 1}           # without this the search over-stretches the bunches
  seed: 1

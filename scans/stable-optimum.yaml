# The best guard taper and detuning that the beam can hold, with no room for errors: see stable-and-robust.

extends: machines/als-u.yaml

cavities:
  hhc: {harmonic: 3, detuning: 280 kHz, shunt_impedance: 1.39 MOhm, quality_factor: 2e4}
  main: {harmonic: 1, mode: active, detuning: -82.54 kHz, shunt_impedance: 825.9 kOhm, quality_factor: 3486}

fill:
  trains: [25, 26, 26, 26, 26, 25, 26, 26, 26, 26, 26]
  gap: 4
  guards: {count: 13, exponent: 1.7, excess: 2}   # where the search starts

stability:
  damping_time: 14 ms

optimize:
  maximize: lifetime_ratio_min    # any column of points.parquet
  vary:
    cavities.hhc.detuning: {from: 245 kHz, to: 320 kHz}
    fill.guards.exponent: {from: 0, to: 4}
    fill.guards.excess: {from: -1, to: 2}
  subject_to:
    growth_rate_per_s: {max: 0}   # without this the search over-stretches the bunches
  seed: 1

# Not tested for oscillations: the taper and detuning that best survive errors, with an ideal main voltage.
# With the main cavity this design is unstable: see stable-and-robust.yaml.

extends: machines/als-u.yaml

fill:
  trains: [25, 26, 26, 26, 26, 25, 26, 26, 26, 26, 26]
  gap: 4
  guards: {count: 13, exponent: 1.7, excess: 1}   # where the search starts

tolerances:
  samples: 200
  seed: 1
  fill_noise: 3 %                 # rms, of each bunch's own charge
  errors:
    cavities.hhc.detuning: {rms: 2 kHz}

optimize:
  maximize: lifetime_ratio_min_p05   # 95% of the samples do better
  vary:
    cavities.hhc.detuning: {from: 230 kHz, to: 300 kHz}
    fill.guards.exponent: {from: 0, to: 4}
    fill.guards.excess: {from: -1, to: 2}
  subject_to:
    loop_gain_p95: {max: 1}
  seed: 1

# The guard taper and detuning with the best worst-bunch lifetime that stays stable under real errors.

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

tolerances:
  samples: 200
  seed: 1
  fill_noise: 3 %                    # rms, of each bunch's own charge
  errors:
    cavities.hhc.detuning: {rms: 2 kHz}

optimize:
  maximize: lifetime_ratio_min_p05   # 95% of the samples do better
  vary:
    cavities.hhc.detuning: {from: 245 kHz, to: 320 kHz}
    fill.guards.exponent: {from: 0, to: 4}
    fill.guards.excess: {from: -1, to: 2}
  subject_to:
    growth_rate_per_s_p95: {max: 0}  # 95% of the samples are stable
  seed: 1

# Three fills of ALS-U side by side, each with the detuning at which it lives longest and is stable.

extends: machines/als-u.yaml

cavities:
  hhc: {harmonic: 3, detuning: 280 kHz, shunt_impedance: 1.39 MOhm, quality_factor: 2e4}
  main: {harmonic: 1, mode: active, detuning: -82.54 kHz, shunt_impedance: 825.9 kOhm, quality_factor: 3486}

stability:
  damping_time: 14 ms

scan:
  pattern:                           # any name; it becomes a column of text
    variants:
      no gap: {fill: {every: 1}}
      eleven gaps: {fill: {trains: [25, 26, 26, 26, 26, 25, 26, 26, 26, 26, 26], gap: 4}}
      one gap: {fill: {trains: [284], gap: 44}}
  cavities.hhc.detuning: {from: 250 kHz, to: 400 kHz, step: 5 kHz}

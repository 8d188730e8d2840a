# Not tested for oscillations: ALS-U with its main cavity's beam loading, which more than doubles the centroid spread.

extends: machines/als-u.yaml

cavities:
  hhc: {harmonic: 3, detuning: 250.2 kHz, shunt_impedance: 1.39 MOhm, quality_factor: 2e4}
  main:
    harmonic: 1
    mode: active                  # a generator holds ring.rf_voltage; the transient remains
    shunt_impedance: 825.9 kOhm   # already loaded, so there is no `coupling`
    quality_factor: 3486
    detuning: -82.54 kHz          # or optimal
  # Any number of other resonators can follow, and short-range impedance under `wakes`:
  # broadband: {frequency: 11.5 GHz, shunt_impedance: 1.3 kOhm, quality_factor: 1}

fill:
  trains: [25, 26, 26, 26, 26, 25, 26, 26, 26, 26, 26]
  gap: 4
  guards: {count: 4, excess: 0}

scan:
  fill.guards.excess: {from: -0.5, to: 2, step: 0.125}
  cavities.hhc.detuning: {from: 245 kHz, to: 295 kHz, points: 51}

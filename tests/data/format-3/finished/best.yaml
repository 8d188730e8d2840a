# Written by bunchscan: point 0 of this run, the best.
ring:
  energy: 2 GeV
  rf_frequency: 500.417 MHz
  harmonic_number: 328
  momentum_compaction: 0.000211
  energy_spread: 0.000943
  energy_loss: 217 keV
  rf_voltage: 600 kV
  current: 500 mA
cavities:
  hhc:
    harmonic: 3
    detuning: 270 kHz
    shunt_impedance: 1.39 MOhm
    quality_factor: 20000
  main:
    harmonic: 1
    detuning: -82.54 kHz
    shunt_impedance: 825.9 kOhm
    quality_factor: 3486
    mode: active
fill:
  trains:
  - 41
  gap: 0
  spacing: 8
stability:
  damping_time: 14 ms
tolerances:
  samples: 4
  errors:
    cavities.hhc.detuning:
      rms: 2 kHz

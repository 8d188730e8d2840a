# Written by bunchscan: the spec of this run, with `extends` and --set worked in.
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
    detuning: 260 kHz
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
optimize:
  maximize: lifetime_ratio_min
  vary:
    cavities.hhc.detuning:
      from: 250 kHz
      to: 320 kHz
  subject_to:
    growth_rate_per_s:
      max: 0 /s
output:
  profiles: false

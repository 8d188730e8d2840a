# Written by bunchscan: the spec of this run, with `extends` and --set worked in.
ring:
  energy: 6 GeV
  rf_frequency: 499.654 MHz
  harmonic_number: 3840
  momentum_compaction: 0.000033
  energy_spread: 0.00089
  energy_loss: 4.17 MeV
  rf_voltage: 8 MV
  current: 200 mA
cavities:
  main:
    harmonic: 1
    detuning: -29.4 kHz
    shunt_impedance: 20.4 MOhm
    quality_factor: 7400
    mode: active
    feedback:
      gain: 0.4
      delay: 1.5 us
fill:
  every: 48
stability:
  damping_time: 13 ms
optimize:
  maximize: lifetime_ratio_min
  vary:
    cavities.main.feedback.gain:
      from: 0.3
      to: 0.5
  subject_to:
    growth_rate_per_s:
      max: 0 /s
  budget: 12
output:
  bunches: false
  profiles: false

# Written by bunchscan: point 8 of this run, the best.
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
      gain: 0.32110446926859165
      delay: 1.5 us
fill:
  every: 48
stability:
  damping_time: 13 ms

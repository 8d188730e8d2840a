# Written by bunchscan: the spec of this run, with `extends` and --set worked in.
ring:
  energy: 2 GeV
  rf_frequency: 500 MHz
  harmonic_number: 12
  momentum_compaction: 0.006
  energy_spread: 0.001
  energy_loss: 200 keV
  rf_voltage: 600 kV
  current: 200 mA
cavities:
  hhc:
    harmonic: 3
    detuning: 300 kHz
    shunt_impedance: 3 MOhm
    quality_factor: 20000
fill:
  file: inputs/27a0127d90c591a2-fill.csv
optimize:
  maximize: lifetime_ratio_min
  vary:
    cavities.hhc.detuning:
      from: 150 kHz
      to: 400 kHz
  subject_to:
    flatness_min:
      min: 0.78

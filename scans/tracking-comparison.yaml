# The parameters with which the paper compares its method to macro-particle tracking.
# `bunchscan track` on this spec, and `report` on its folder, draw the paper's three figures of that.
# The natural length comes out as 4.48 mm. The paper's 4.43 mm rests on another synchronous phase.

ring:
  energy: 2 GeV
  rf_frequency: 500.417 MHz
  harmonic_number: 328
  momentum_compaction: 2.07e-4
  energy_spread: 1.14e-3
  energy_loss: 329 keV
  rf_voltage: 0.6 MV
  current: 500 mA

cavities:
  hhc: {harmonic: 3, detuning: 227 kHz, shunt_impedance: 1 MOhm, quality_factor: 16700}

fill:
  trains: [25, 26, 26, 26, 26, 25, 26, 26, 26, 26, 26]
  gap: 4

stability:
  damping_time: 14 ms

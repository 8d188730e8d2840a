# Sirius, with two superconducting main cavities and a passive superconducting third-harmonic cavity.
# Figures: the Sirius examples of pycolleff (github.com/lnls-fac/collective_effects).

ring:
  energy: 3 GeV
  rf_frequency: 499.6666 MHz
  harmonic_number: 864
  momentum_compaction: 1.63e-4
  energy_spread: 8.87e-4
  energy_loss: 870 keV
  rf_voltage: 3 MV
  current: 350 mA

cavities:
  hhc:
    harmonic: 3
    r_over_q: 87.5 Ohm
    quality_factor: 4e8
    detuning: 45 kHz
  main:
    harmonic: 1
    mode: active
    count: 2
    r_over_q: 89 Ohm
    quality_factor: 2e9
    coupling: 12657               # for a loaded Q of 158,000
    detuning: optimal

fill:
  every: 1

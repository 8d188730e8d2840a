# The MAX IV 3 GeV ring, with its main cavities and two passive third-harmonic cavities.
# Figures: the MAX IV example of pycolleff (github.com/lnls-fac/collective_effects).

ring:
  energy: 3 GeV
  rf_frequency: 99.931 MHz
  harmonic_number: 176
  momentum_compaction: 3.06e-4
  energy_spread: 7.69e-4
  energy_loss: 363.8 keV
  rf_voltage: 1 MV
  current: 300 mA

cavities:
  hhc:
    harmonic: 3
    count: 2
    shunt_impedance: 2.75 MOhm    # of each
    quality_factor: 20800
    voltage: flat_potential       # the detuning is solved for
  main:
    harmonic: 1
    mode: active                  # a generator holds ring.rf_voltage
    count: 5
    shunt_impedance: 1.71 MOhm
    quality_factor: 20248
    coupling: 4.5
    detuning: optimal

fill:
  every: 1

# ALBA II, with six main cavities and four active third-harmonic cavities.
# The main and the harmonic phase are a pair: each is only right beside the other.

ring:
  energy: 3 GeV
  rf_frequency: 499.654097 MHz
  harmonic_number: 448
  momentum_compaction: 1.0433e-4
  energy_spread: 1.2729e-3
  energy_loss: 1072.9 keV
  rf_voltage: 2.4 MV
  rf_phase: 149.93 deg            # of V1 sin(k1 z + phase), where z is the lag
  current: 300 mA

cavities:
  main:
    harmonic: 1
    mode: active
    count: 6
    shunt_impedance: 3.3 MOhm     # of each, unloaded
    quality_factor: 29500
    coupling: 3.5
    detuning: -36.28 kHz
  hhc:
    harmonic: 3
    mode: active
    count: 4
    shunt_impedance: 1.1 MOhm
    quality_factor: 13000
    coupling: 0.7
    detuning: 220 kHz
    voltage: 680 kV               # of all four; or flat_potential, which brings its own phase
    phase: 349.02 deg

fill:
  every: 1

# The longest stable lifetime in hours, with intrabeam scattering and a constraint on the worst emittance.
# The lattice is the hybrid seven-bend cell of pyAT's examples (Apache-2.0), run at 3 GeV. The cavities are made up.

ring:
  energy: 3 GeV
  rf_frequency: 352.372212 MHz
  harmonic_number: 992
  momentum_compaction: 8.507e-5
  energy_spread: 8e-4                  # with `intrabeam`, this and the emittances are those at zero current
  energy_loss: 400 keV
  rf_voltage: 1.4 MV
  current: 300 mA
  touschek: {optics: lattices/hybrid-cell.tfs, emittance_x: 100 pm, emittance_y: 8 pm, momentum_acceptance: 6 %}

cavities:
  hhc: {harmonic: 3, detuning: 55 kHz, shunt_impedance: 6 MOhm, quality_factor: 1e5}
  main: {harmonic: 1, mode: active, detuning: optimal, shunt_impedance: 7 MOhm, quality_factor: 35000, coupling: 3}

fill:
  trains: 16
  gap: 8
  spacing: 2

stability:
  damping_time: 34 ms

intrabeam:
  damping_time_x: 24 ms
  damping_time_y: 42 ms
  vertical: fixed                      # or coupled, if betatron coupling makes the vertical emittance
  coulomb_log: tail_cut                # or a number; without it, the logarithm is that of xfields

optimize:
  maximize: lifetime_s_min
  vary:
    ring.rf_voltage: {from: 0.9 MV, to: 2.4 MV}    # more gives a larger bucket, and shorter bunches that scatter more
    cavities.hhc.detuning: {from: 24 kHz, to: 70 kHz}
  subject_to:
    growth_rate_per_s: {max: 0}
    emittance_x_m_max: {max: 133 pm}

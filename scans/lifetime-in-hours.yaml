# Not tested for oscillations: lifetime in hours, from a lattice, over the RF voltage and the detuning.
# A low voltage lets the bucket limit the acceptance, and a high one shortens the bunches.
# The lattice is the hybrid seven-bend cell of pyAT's examples (Apache-2.0).

ring:
  energy: 6 GeV
  rf_frequency: 352.372212 MHz
  harmonic_number: 992
  momentum_compaction: 8.507e-5
  energy_spread: 9.5e-4
  energy_loss: 2526 keV
  rf_voltage: 6.5 MV
  current: 200 mA
  touschek:
    optics: lattices/hybrid-cell.tfs   # one cell or the whole ring: TFS, elegant's .twi, or a plain table
    emittance_x: 140 pm                # with any intrabeam scattering already in them
    emittance_y: 10 pm
    momentum_acceptance: 3.5 %         # or acceptance_table: a file of s, positive and negative limits

cavities:
  hhc: {harmonic: 4, detuning: 60 kHz, shunt_impedance: 5.1 MOhm, quality_factor: 3e4}

fill:
  trains: [868]
  gap: 124

scan:
  cavities.hhc.detuning: {from: 40 kHz, to: 120 kHz, points: 9}
  ring.rf_voltage: {from: 3.6 MV, to: 7 MV, points: 35}

output:
  bunches: false

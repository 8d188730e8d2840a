# ALS-U with its passive third-harmonic cavity, and every bucket filled.
# Figures: Table I of R. Warnock and M. Venturini, "Equilibrium of an arbitrary bunch train in presence
# of a passive harmonic cavity: solution through coupled Haïssinski equations".

ring:
  energy: 2 GeV
  rf_frequency: 500.417 MHz       # or circumference
  harmonic_number: 328
  momentum_compaction: 2.11e-4
  energy_spread: 9.43e-4
  energy_loss: 217 keV            # radiated in one turn
  rf_voltage: 0.6 MV
  current: 500 mA                 # in all; the fill shares it out
  # With a lifetime that is known at the natural length, results also give seconds:
  # touschek: {lifetime: 0.5 h, bunch_current: 1.76 mA}

cavities:
  hhc:                            # any name; it heads this cavity's columns
    harmonic: 3
    detuning: 250.2 kHz           # above the harmonic, which lengthens the bunches
    shunt_impedance: 1.39 MOhm    # circuit convention: half the linac one
    quality_factor: 2e4

fill:
  every: 1

# ALS-U with 11 trains: lifetime and stability over shunt impedance, guard charge and detuning.
# Every number below can be scanned, or replaced with --set, by its path.

extends: machines/als-u.yaml

cavities:
  hhc:                            # any name; it heads this cavity's columns
    harmonic: 3
    detuning: 280 kHz             # above the harmonic, which lengthens the bunches
    shunt_impedance: 1.39 MOhm    # circuit convention: half the linac one
    quality_factor: 2e4
  main:
    harmonic: 1
    mode: active                  # a generator holds ring.rf_voltage
    shunt_impedance: 825.9 kOhm   # already loaded, so there is no `coupling`
    quality_factor: 3486
    detuning: -82.54 kHz          # or optimal
    # feedback: {gain: 0.5, delay: 1 us, phase: 0 deg, integral_time: 10 us}

fill:
  trains: [25, 26, 26, 26, 26, 25, 26, 26, 26, 26, 26]   # or just their number, 11
  gap: 4                          # empty buckets after each train
  guards:                         # at both ends of each train
    count: 12
    exponent: 0.5                 # the j-th from the end gets an extra in proportion to j^-exponent
    excess: 0                     # one end's extras together, in inner bunches; negative makes them lighter

stability:                        # adds growth rates; without it a point is some 40 times quicker
  damping_time: 14 ms
  # damper_time: 5 ms             # of a bunch-by-bunch damper

# Every combination is solved. The last axis varies fastest.
scan:
  cavities.hhc.shunt_impedance: [1.2 MOhm, 1.39 MOhm, 1.6 MOhm]
  fill.guards.excess: {from: -1, to: 1, step: 0.25}
  cavities.hhc.detuning: {from: 235 kHz, to: 325 kHz, step: 2.5 kHz}

output:
  bunches: true                   # a row for each bunch of each point
  profiles: false                 # a row for each node of each bunch

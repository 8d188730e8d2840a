# ALS-U with 11 trains: lifetime over shunt impedance, guard taper and detuning.
# Every number below can be scanned, or replaced with --set, by its path.

extends: machines/als-u.yaml

fill:
  trains: [25, 26, 26, 26, 26, 25, 26, 26, 26, 26, 26]   # or just their number, 11
  gap: 4                          # empty buckets after each train
  guards:                         # at both ends of each train
    count: 13
    exponent: 1.7                 # the j-th from the end gets an extra in proportion to j^-exponent
    excess: 2                     # one end's extras together, in inner bunches

# Every combination is solved. The last axis varies fastest.
scan:
  cavities.hhc.shunt_impedance: [1.2 MOhm, 1.3 MOhm, 1.39 MOhm]
  fill.guards.exponent: {from: 0, to: 3, step: 0.25}
  cavities.hhc.detuning: {from: 230 kHz, to: 300 kHz, points: 71}

output:
  bunches: true                   # a row for each bunch of each point
  profiles: false                 # a row for each node of each bunch

# Not tested for oscillations: the best guard profile of any shape, with an ideal main voltage.
# Each of 13 charges at each end is a variable, and the loop gain must stay below 1.

extends: machines/als-u.yaml

fill:
  trains: [25, 26, 26, 26, 26, 25, 26, 26, 26, 26, 26]
  gap: 4
  guards: {count: 13, exponent: 1.7, excess: 2}   # where the search starts

optimize:
  maximize: lifetime_ratio_min
  vary:
    cavities.hhc.detuning: {from: 200 kHz, to: 300 kHz}
    # A profile stands for `count` variables. fill.guards.profile would keep both ends alike.
    fill.guards.head.profile: {from: 0.5, to: 2.5}
    fill.guards.tail.profile: {from: 0.5, to: 2.5}
  subject_to:
    loop_gain: {max: 1}

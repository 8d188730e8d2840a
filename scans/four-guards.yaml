# The paper's four guards: the missing charge spread over four bunches at each end.

extends: machines/als-u.yaml

fill:
  trains: [25, 26, 26, 26, 26, 25, 26, 26, 26, 26, 26]
  gap: 4
  guards: {count: 4, exponent: 0}   # the excess is half the gap by default: 1.5 times the charge each

# The paper's single gap: one long gap sweeps the cavity's phase, and most of the lengthening is lost.

extends: machines/als-u.yaml

fill:
  trains: [284]
  gap: 44

# The paper's complete fill at four detunings: from a flat top to two peaks.
# It prints lengthenings of 4.08, 4.47, 4.86 and 5.27. Below 248 kHz the loop gain passes 1.

extends: machines/als-u.yaml

scan:
  cavities.hhc.detuning: [250.2 kHz, 240 kHz, 230 kHz, 220 kHz]

output:
  profiles: true

# The paper's lifetime against detuning, for distributed gaps, from 250.2 down to 185 kHz.
# Over-stretching raises the lifetime at first, but every point after the first has a loop gain above 1.

extends: machines/als-u.yaml

fill:
  trains: [25, 26, 26, 26, 26, 25, 26, 26, 26, 26, 26]
  gap: 4

scan:
  cavities.hhc.detuning: [250.2 kHz, 245 kHz, 240 kHz, 235 kHz, 230 kHz, 225 kHz, 220 kHz, 215 kHz, 210 kHz,
                          205 kHz, 200 kHz, 195 kHz, 190 kHz, 185 kHz]

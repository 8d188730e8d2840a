# The current at which mode 1 starts to grow in MAX IV, against the main RF voltage.
# The ring runs with Robinson's mode damped, so only mode 1 is asked about. docs/validation.md has the measurements.

extends: machines/max-iv.yaml

stability:
  damping_time: 25.194 ms
  mode_numbers: [1]                  # adds the column growth_rate_mode_1_per_s

scan:
  ring.rf_voltage: {from: 945 kV, to: 1070 kV, points: 6}

threshold:
  vary:
    ring.current: {from: 250 mA, to: 400 mA}
  subject_to:
    growth_rate_mode_1_per_s: {max: 0}
  points: 16

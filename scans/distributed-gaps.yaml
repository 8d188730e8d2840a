# The paper's distributed gaps: the same 44 empty buckets in 11 short gaps keep the lengthening.

extends: machines/als-u.yaml

fill:
  trains: [25, 26, 26, 26, 26, 25, 26, 26, 26, 26, 26]
  gap: 4

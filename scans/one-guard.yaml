# The paper's single guard: a triple bunch at each end of each train makes up for the gaps.
# Its shape is good (touschek_ratio), but its charge cuts its life short (lifetime_ratio).

extends: machines/als-u.yaml

fill:
  trains: [25, 26, 26, 26, 26, 25, 26, 26, 26, 26, 26]
  gap: 4
  guards: {profile: [3]}          # the end charges outright, in inner bunches

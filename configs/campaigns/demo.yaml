# What `labrf demo` runs. To run it on real instruments, change only the bench.
name: Ring of four dipoles
bench: ../benches/simulated-ring.yaml

sweep:
  span: 700MHz:900MHz
  points: 201

steps:
  - calibrate: {method: solt}
  - measure: {name: antenna, via: fixtures}
  - tune: {at: 800 MHz, target_db: -20}
  - measure: {name: tuned, via: tuner}
  - analyze: {antenna: antenna, tuned: tuned, target_db: -10}

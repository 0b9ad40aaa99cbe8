# An antenna through 256 states of its tuner, at two powers. Once calibrated, it needs nobody.
name: Tuner states
bench: ../benches/simulated-settling-pi.yaml

sweep: {span: "700MHz:900MHz", points: 201, if_bandwidth: 10 kHz}

steps:
  - calibrate
  # The power is the outer loop, since setting up the analyzer takes longer than a sweep.
  - for_each:
      sweep: [{power_dbm: -10}, {power_dbm: -20}]
      steps:
        - for_each:
            tuner:
              A1: [0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30]
              U1: [0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30]
            steps:
              - measure:
                  name: state
                  limits: {name: passive, of: worst_reflection, max: 0.05}

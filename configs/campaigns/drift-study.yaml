# A drift study: one antenna every ten minutes for twelve hours. A simulated bench does not wait.
name: Drift over a night
bench: ../benches/simulated-pi.yaml

sweep: {span: "500MHz:900MHz", points: 101}
check_calibration: {every: 2 h, standard: open, limit: 0.01, on_drift: recalibrate}

steps:
  - calibrate
  - for_each:
      repeat: 72
      steps:
        - measure:
            name: dipole
            limits: {of: S11, at: 615 MHz, max: -12}
        - wait: 10 min

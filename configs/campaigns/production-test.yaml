# A production test: five dipoles against limits, with the calibration checked as it goes.
name: Production test
bench: ../benches/simulated-pi.yaml

sweep: {span: "500MHz:900MHz", points: 201}
check_calibration: {every_measurements: 3, standard: mismatch, limit: 0.01, on_drift: recalibrate}

steps:
  - calibrate
  - verify: {standard: mismatch, limit: 0.01}
  - for_each:
      # On a real bench the names are enough, and the operator is asked for each.
      device:
        - {name: SN-001, simulated: {hand: 0.02}}
        - {name: SN-002, simulated: {hand: 0.05}}
        - {name: SN-003, simulated: {hand: 0.04}}
        - {name: SN-004, simulated: {hand: 0.08}}
        - {name: SN-005, simulated: {hand: 0.03}}
      steps:
        - measure:
            name: dipole
            limits:
              - {name: S11 mask, of: S11, max: [[585 MHz, -8], [615 MHz, -12], [650 MHz, -8]]}
              - {of: bandwidth, at: 615 MHz, level_db: -10, min: 45 MHz}
              - {of: gain, band: "600:640MHz", min: -0.6}
              - {of: q, at: 615 MHz, max: 10}

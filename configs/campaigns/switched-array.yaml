# A 4-port array on a 2-port analyzer, through a switch.
name: Array through a switch
bench: ../benches/simulated-switch.yaml

steps:
  - calibrate
  - measure:
      name: array  # Six pairs of ports, assembled and corrected for the switch's idle loads.
      limits:
        - {of: isolation, band: "780:820MHz", min: 10}
        - {of: correlation, band: "780:820MHz", max: 0.6}
  - analyze: {antenna: array, band: "780:820MHz"}
  - for_each:
      ports: [1, 2, 3, 4]
      steps:
        - measure:
            name: element
            limits: {of: S11, at: 800 MHz, max: -2}

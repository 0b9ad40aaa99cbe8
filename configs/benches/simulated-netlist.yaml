# One dipole near 800 MHz behind a tuner that is written out node by node.
# For real instruments, remove `simulation` and give `vna` and `tuner` a `resource` each.
simulation: {antenna: dipole-ring, seed: 1}

vna: {family: keysight-pna, ports: [1]}

kit: ../kits/simulated.yaml
sweep: {span: "700MHz:900MHz", points: 201}

tuner:
  driver: capacitor-bank
  network: ../tuners/tapped-coil.yaml

# A ring of four dipoles with a pi tuner each. The coupling keeps them far from -20 dB.
# For real instruments, remove `simulation` and give `vna` and `tuner` a `resource` each.
simulation: {antenna: dipole-ring, seed: 1}

vna: {family: keysight-pna, ports: [1, 2, 3, 4]}

kit: ../kits/simulated.yaml
sweep: {span: "700MHz:900MHz", points: 201}

tuner:
  driver: capacitor-bank
  network: ../tuners/four-pi.yaml

# An 11 m dipole for the 20 m band, behind a T network.
# For real instruments, remove `simulation` and give `vna` and `tuner` a `resource` each.
simulation: {antenna: hf-dipole, seed: 1}

vna: {family: keysight-pna, ports: [1]}

kit: ../kits/simulated.yaml
sweep: {span: "13MHz:15MHz", points: 201}

tuner:
  driver: capacitor-bank
  network: ../tuners/t-relays.yaml

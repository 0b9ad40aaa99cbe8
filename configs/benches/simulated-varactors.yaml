# One dipole near 800 MHz behind two varactors, which a Keysight supply biases.
# For real instruments, remove `simulation` and give `vna` and the supply a `resource` each.
simulation: {antenna: dipole-ring, seed: 1}

vna: {family: keysight-pna, ports: [1]}

kit: ../kits/simulated.yaml
sweep: {span: "700MHz:900MHz", points: 201}

tuner:
  driver: varactors
  network: ../tuners/varactor-pi.yaml
  supplies:
    - model: E36312A  # or DP832, HMP4040, NGE103B; a real one is detected
      channels: {A1: 2, U1: 3}

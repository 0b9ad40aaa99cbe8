# One dipole near 800 MHz behind an L network of two varactors.
# For real instruments, remove `simulation` and give `vna` and the supply a `resource` each.
simulation: {antenna: dipole-ring, seed: 1}

vna: {family: keysight-pna, ports: [1]}

kit: ../kits/simulated.yaml
sweep: {span: "700MHz:900MHz", points: 201}

tuner:
  driver: varactors
  network: ../tuners/l-varactors.yaml
  supplies:
    - channels: {series: 2, shunt: 3}

# A tuner whose circuit labrf is not told. Search blindly, or run `labrf characterize` first.
# For real instruments, remove `simulation` and give `vna` and `tuner` a `resource` each.
simulation: {antenna: dipole-ring, seed: 1, tuner: ../tuners/pi-5-bit.yaml}

vna: {family: keysight-pna, ports: [1]}

kit: ../kits/simulated.yaml
sweep: {span: "700MHz:900MHz", points: 201}

tuner:
  driver: capacitor-bank
  network:
    topology: unknown
    controls: {A1: {bits: 5}, U1: {bits: 5}}
  # states: tuner.states

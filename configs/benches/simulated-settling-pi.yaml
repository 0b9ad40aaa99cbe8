# One dipole near 800 MHz behind a pi network of two 5-bit capacitors that are slow to settle.
# For real instruments, remove `simulation` and give `vna` and `tuner` a `resource` each.
simulation: {antenna: dipole-ring, seed: 1}

vna: {family: keysight-pna, ports: [1]}

kit: ../kits/simulated.yaml
sweep: {span: "700MHz:900MHz", points: 201}

tuner:
  driver: capacitor-bank
  network: ../tuners/pi-5-bit.yaml
  settle: 25 ms

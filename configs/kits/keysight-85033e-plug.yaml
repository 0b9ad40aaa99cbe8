# The maker's nominal values. Check them against the card that came with your kit.
name: Keysight 85033E, 3.5 mm plug, to 9 GHz
open:
  {delay: 29.243 ps, loss_ohm_per_s: 2.2e9, c0: 49.433e-15, c1: -310.13e-27, c2: 23.168e-36, c3: -0.15966e-45}
short:
  {delay: 31.785 ps, loss_ohm_per_s: 2.36e9, l0: 2.0765e-12, l1: -108.54e-24, l2: 2.1705e-33, l3: -0.01e-42}

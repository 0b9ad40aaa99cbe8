# The maker's nominal values. Check them against the card that came with your kit.
name: Keysight 85032F, type N plug, to 9 GHz
open:
  {delay: 40.856 ps, loss_ohm_per_s: 0.93e9, c0: 89.939e-15, c1: 2536.8e-27, c2: -264.99e-36, c3: 13.4e-45}
short:
  delay: 45.955 ps
  loss_ohm_per_s: 1.087e9
  impedance: 49.992
  l0: 3.3998e-12
  l1: -496.4808e-24
  l2: 34.8314e-33
  l3: -0.7847e-42

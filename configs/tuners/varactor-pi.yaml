# A pi network for one antenna near 800 MHz: A1 is on the antenna's side, U1 on the radio's.
topology: multidimensional-pi

windings:
  q: 60
  inductance: [[5.6 nH]]

varactors:
  # Two Skyworks SMV1245 in parallel, from a published fit. The rating keeps well below their
  # 26 V breakdown.
  each:
    {cj0: 13.8 pF, vj: 3.5 V, m: 1.7, cp: 0.94 pF, rs: 1 ohm, ls: 0.35 nH,
     rating: 20 V, rf_peak: 0.5 V}

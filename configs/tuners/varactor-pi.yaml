# A pi network for one antenna near 800 MHz: A1 is on the antenna's side, U1 on the radio's.
topology: multidimensional-pi

windings:
  q: 60
  inductance: [[12 nH]]

varactors:
  # Skyworks SMV1245, from a published fit. The rating keeps well below its 26 V breakdown.
  each:
    {cj0: 6.9 pF, vj: 3.5 V, m: 1.7, cp: 0.47 pF, rs: 2 ohm, ls: 0.7 nH, rating: 20 V, rf_peak: 0.5 V}

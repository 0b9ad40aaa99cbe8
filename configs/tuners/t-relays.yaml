# A high-pass T for the 20 m band: two coded capacitors, and a coil whose sections are on relays.
topology: t

radio_side: {coded_capacitor: [10 pF, 330 pF], bits: 6, q: 800}
shunt:
  {inductors: [60 nH, 120 nH, 240 nH, 480 nH, 960 nH], stray_inductance: 300 nH, q: 150}
antenna_side: {coded_capacitor: [10 pF, 330 pF], bits: 6, q: 800}

# The Elecraft KAT500. The relays' weights are from its serial command reference, lowest bit first.
# Elecraft gives no losses or strays: those are labrf's estimates.
topology: switched-l

relays:
  inductors: [50 nH, 110 nH, 230 nH, 480 nH, 1000 nH, 2100 nH, 4400 nH, 9000 nH]
  capacitors: [8 pF, 22 pF, 39 pF, 82 pF, 180 pF, 330 pF, 680 pF, 1360 pF]
  inductor_q: 150
  capacitor_q: 1000
  stray_inductance: 60 nH
  stray_capacitance: 10 pF
  contact_resistance: 0.1 ohm

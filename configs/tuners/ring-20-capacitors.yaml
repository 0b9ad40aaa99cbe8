# Broydé and Clavelier's multidimensional pi network (their Fig. 8). They print no part values:
# these are labrf's, and match their ring of dipoles anywhere from 700 to 900 MHz.
topology: multidimensional-pi

windings:
  q: 100
  inductance:
    - [2.8 nH, 0.9 nH, 0.9 nH, 0.9 nH]
    - [0.9 nH, 2.8 nH, 0.9 nH, 0.9 nH]
    - [0.9 nH, 0.9 nH, 2.8 nH, 0.9 nH]
    - [0.9 nH, 0.9 nH, 0.9 nH, 2.8 nH]

capacitors:
  bits: 8
  q: 100
  antenna_side: [0.5 pF, 25 pF]
  radio_side: [0.5 pF, 16 pF]

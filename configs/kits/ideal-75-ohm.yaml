name: Ideal, flush standards for 75 ohm
reference: 75

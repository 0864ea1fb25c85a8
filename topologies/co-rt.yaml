# The near-far pair of the OSB paper: a 5 km line from the exchange, and a 3 km line from a remote terminal 4 km out.
cable: awg24
crosstalk: {model: worst-case, coupling: -45 dB}
nodes: {co: co, rt: rt}
binders:
  - {from: co, to: rt, length: 4 km, name: feeder}
  - {from: rt, to: a, length: 1 km, name: high-street}
  - {from: a, to: b, length: 2 km}
lines:
  - {name: far, from: co, to: a}
  - {name: near, from: rt, to: b}

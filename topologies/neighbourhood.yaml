# An exchange, two remote terminals and 50 homes on branching binders of mixed gauge.
cable: awg24
crosstalk: {model: statistical, seed: 7}
nodes: {co: co, north: rt, east: rt}
binders:
  - {from: co, to: market, length: 1.1 km, cable: awg26, name: trunk}
  - {from: market, to: old-town, length: 450 m, cable: awg26}
  - {from: market, to: north, length: 1.3 km, name: north-feeder}
  - {from: north, to: school, length: 350 m, cable: awg26, name: school-road}
  - {from: school, to: orchard, length: 600 m}
  - {from: school, to: mill, length: 900 m}
  - {from: mill, to: farm, length: 1.1 km, name: farm-lane}
  - {from: market, to: east, length: 1.9 km, name: east-feeder}
  - {from: east, to: station, length: 500 m, cable: awg26, name: station-a}   # two binders in one duct
  - {from: east, to: station, length: 500 m, cable: awg26, name: station-b}
  - {from: station, to: works, length: 400 m}
  - {from: station, to: harbour, length: 1.2 km}
lines:
  - {name: market, from: co, to: market, count: 4, drop: 30 m, group: town}
  - {name: old-town, from: co, to: old-town, count: 6, drop: 40 m, group: town}
  - {name: mill-old, from: co, to: mill, count: 3, drop: 50 m, group: long}
  - {name: farm, from: co, to: farm, drop: 120 m, taps: [{at: mill, length: 150 m}], group: long}
  - {name: harbour-old, from: co, to: harbour, count: 4, drop: 40 m, via: station-a, group: long}
  - {name: school, from: north, to: school, count: 5, drop: 25 m, group: north-homes}
  - {name: orchard, from: north, to: orchard, count: 6, drop: 45 m, group: north-homes}
  - {name: mill, from: north, to: mill, count: 5, drop: 35 m, group: north-homes}
  - {name: station, from: east, to: station, count: 5, drop: 20 m, via: station-a, group: east-homes}
  - {name: harbour, from: east, to: harbour, count: 5, drop: 30 m, via: station-b, group: east-homes}
  - {name: works, from: east, to: works, count: 6, drop: 60 m, via: station-b, group: offices}

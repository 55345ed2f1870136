title: Both roles follow the control pilot
stations:
  charger: {slac: {role: evse, start: manual}}
  car: {slac: {role: pev, start: manual}}
steps:
  - expect: {pilot: {station: charger, state: A, duty: 100%}}
  - pilot: {station: charger, state: F}
  - plug_in: [car, charger]
  - {expect: {pilot: {station: car, state: F}, slac: {car: idle, charger: idle}}, for: 2s}

  - pilot: {station: charger, duty: 5%}
  - {expect: {pilot: {station: car, state: B, duty: 5%}, matched: [car, charger]}, within: 2s}
  - pilot: {station: car, state: C}
  - pilot: {station: charger, duty: 53%}
  - {expect: {pilot: {station: charger, state: C, duty: 53%}, matched: [car, charger]}, for: 2s}

  - pilot: {station: charger, state: E}
  - {expect: {no_link: all, slac: {car: idle, charger: idle}}, within: 1s}
  - pilot: {station: charger, duty: 100%}
  - {expect: {pilot: {station: car, state: C}, matched: [car, charger]}, within: 2s}

  - unplug: car
  - expect: {pilot: {station: charger, state: A}}
  - plug_in: [car, charger]
  - expect: {pilot: {station: charger, state: B}}

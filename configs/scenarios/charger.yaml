title: A car plugs into a charger, matches by SLAC, and leaves

stations:
  charger:
    slac: {role: evse}
  car:
    slac: {role: pev, start: manual}    # unplugged until a step plugs it in

cable: {attenuation: 8}

steps:
  - expect: {no_data: [car, charger]}

  - at: 2s
    plug_in: [car, charger]
  - expect: {matched: [car, charger]}
    within: 2s
  - send: {from: car, to: charger, frames: 20}
  - expect: {delivered: all}

  - at: 5s
    unplug: car
  - expect: {no_link: [car, charger]}
    within: 1s

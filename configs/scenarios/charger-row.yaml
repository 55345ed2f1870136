title: Two cars at a row of three chargers each find their own, despite crosstalk

stations:
  charger:
    count: 3                            # charger1, charger2, charger3
    slac: {role: evse}
  car:
    count: 2
    slac: {role: pev, start: manual}

# A car that is plugged in hears what its charger hears.
cable: {attenuation: 14}
channels:
  - {between: charger, attenuation: 42}
  - {between: charger2, and: [charger1, charger3], attenuation: 28}

steps:
  - at: 2s
    plug_in: [car1, charger1]
  - expect: {matched: [car1, charger1]}
    within: 5s

  - at: 2.1s                            # while the first is still matching
    plug_in: [car2, charger2]
  - expect: {matched: [car2, charger2]}
    within: 5s

  - at: 8s
    expect: {data: [car1, charger1]}
  - expect: {data: [car2, charger2]}
  - expect: {no_data: [car1, charger2, charger3]}

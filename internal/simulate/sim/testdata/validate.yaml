title: The pilot line tells two equally near chargers apart
stations:
  evse: {count: 2, slac: {role: evse, validate: true}}
  car: {slac: {role: pev, start: manual, validate: true, mac: "02:aa:00:00:00:01"}}
channel: {attenuation: 20}
cable: {attenuation: 20}
steps:
  - {at: 1s, plug_in: [car, evse2]}
  - {expect: {matched: [car, evse2]}, within: 10s}
  - {after: 1s, unplug: car}
  - {after: 1s, plug_in: [car, evse1]}
  - {expect: {matched: [car, evse1]}, within: 10s}

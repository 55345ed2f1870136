title: A car moves from charger to charger
stations:
  evse: {count: 2, slac: {role: evse, start: manual}, network: {coordinator: always}}
  car: {slac: {role: pev, start: manual}, network: {coordinator: never}}
channel: {attenuation: 35}
steps:
  - {at: 1s, expect: {slac: {all: idle}}}
  - repeat: 3
    steps:
      - plug_in: [car, evse1]
      - {expect: {matched: [car, evse1], data: [car, evse1]}, within: 3s}
      - {after: 1s, unplug: evse1}
      - {after: 1s, plug_in: [evse2, car]}
      - {expect: {matched: [car, evse2], slac: {evse1: idle}}, within: 3s}
      - {after: 1s, slac_pause: [car, evse2]}
      - {after: 1s, slac_start: [car, evse2]}
      - {expect: {data: [car, evse2]}, within: 3s}
      - unplug: [car, evse2]
      - wait: 1s
  - channel: {between: [car, evse1], attenuation: 70}
  - plug_in: [car, evse1]
  - {expect: {slac: {car: failed}, no_link: car}, within: 1m}
  - slac_stop: car
  - expect: {slac: {car: idle}}

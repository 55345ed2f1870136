title: Commands to the CCo and its members
stations:
  m: {count: 3, network: {password: one}}
steps:
  - {expect: {network: all}, within: 10s}
  - appoint: m1
  - expect: {cco: m1}
  - appoint: m2
  - {expect: {cco: m2, network: all}, within: 2s}
  - unappoint: m3
  - rotate_key: m1
  - {expect: {network: all, data: all}, within: 2s}
  - power_save: {station: m3, period: 640ms, awake: 10ms}
  - {expect: {asleep: m3, awake: [m1, m2], data: all}, within: 3s}
  - {power_save: {station: cco, period: 640ms, awake: 10ms}, fails: true}
  - power_save: {station: m3, period: off}
  - {expect: {awake: all}, within: 2s}
  - power_save: {station: m3, period: 16bp, awake: 10ms}
  - wake: m3
  - {expect: {awake: m3}, within: 2s}
  - leave: m1
  - {expect: {no_link: m1, network: [m2, m3]}, within: 2s, for: 5s}
  - join: m1
  - {expect: {network: all}, within: 5s}
  - remove: m3
  - {expect: {network: [m1, m2], no_link: m3}, within: 2s}
  - stop: m1
  - {expect: {no_link: m2}, within: 1s}
  - {rotate_key: m1, fails: true}

title: Splits, cuts, loss, duplicates and delay
mtu: 1500
stations:
  m: {count: 4, network: {password: one}}
steps:
  - {expect: {network: all}, within: 10s}
  - split: [m1, m2]
  - {expect: {network: [m1, m2]}, within: 15s}
  - {expect: {network: [m3, m4]}, within: 15s}
  - expect: {no_data: [m1, m3]}
  - heal
  - {expect: {network: all, data: all}, within: 15s}
  - unplug: m4
  - {expect: {network: all, no_link: m4}, within: 15s}
  - plug_in: m4
  - {expect: {network: m}, within: 15s}
  - channel: {duplicates: 50%, jitter: 5ms}
  - send: {from: m1, to: all, frames: 200, every: 1ms}
  - {expect: {delivered: all}, for: 1s}
  - channel: {between: m1, and: all, delay: 50ms, jitter: 0}
  - send: {from: m1, to: m2}
  - {expect: {delivered: none}, for: 49ms}
  - {expect: {delivered: all}, within: 2ms}
  - channel: {between: all, delay: 100us}
  - channel: {between: [m1, m2], cut: true}
  - {expect: {route: {from: m1, to: m2, hops: 2}}, within: 2m}

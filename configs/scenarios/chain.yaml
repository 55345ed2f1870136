title: Five stations in a chain, each hearing only its neighbours, carry data end to end

stations:
  meter:
    count: 5
    network: {password: long-street}

channels:
  - chain: [meter1, meter2, meter3, meter4, meter5]

steps:
  - expect: {network: all}
    within: 60s
  - expect: {route: {from: meter1, to: meter5, hops: 4}, data: all}
    within: 30s

  - after: 5s
    send: {from: meter1, to: meter5, frames: 100}
  - expect: {delivered: all}
  - send: {from: meter5, to: all, frames: 100}    # a broadcast
  - expect: {delivered: all}

title: A home network loses its CCo, and carries on

stations:
  router: &home
    network: {password: our-house}
  meter: *home
  wallbox: *home
  heat-pump: *home

channel: {loss: 2%, delay: 1ms, jitter: 1ms}

steps:
  - expect: {network: all}
    within: 10s

  - at: 20s
    kill: cco                           # whichever station that is
  - expect: {network: all}              # all that are running
    within: 10s
  - expect: {data: all}

  - at: 40s
    start: all
  - expect: {network: [router, meter, wallbox, heat-pump]}
    within: 10s
  - expect: {data: all}

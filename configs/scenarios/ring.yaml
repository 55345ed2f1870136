title: A ring of six loses a station, and data goes the other way round

stations:
  lamp:
    count: 6
    network: {password: roundabout}

channels:
  - ring: lamp                          # lamp1 to lamp6, and back to lamp1

steps:
  - expect: {network: all}
    within: 60s
  - expect: {route: {from: lamp1, to: lamp3, hops: 2}, data: all}
    within: 30s

  - after: 5s
    kill: lamp2
  - expect: {network: all, route: {from: lamp1, to: lamp3, hops: 4}, data: all}
    within: 60s

  - after: 5s
    send: {from: lamp1, to: lamp3, frames: 100}
  - expect: {delivered: all}

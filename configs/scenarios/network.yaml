# What `gpstad sim` runs when it is given no scenario.
title: Three stations form a network, and a neighbour stays outside

stations:
  router: &home                 # the others repeat these settings as *home
    network: {password: our-house}
  meter: *home
  wallbox: *home
  neighbour:
    network: {password: next-door}

steps:
  - expect: {network: [router, meter, wallbox]}
    within: 10s

  - at: 5s
    send: {from: meter, to: wallbox, frames: 100}
  - expect: {delivered: all}

  - after: 1s
    send: {from: meter, to: neighbour, frames: 100}
  - expect: {delivered: none}

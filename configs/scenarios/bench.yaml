# What `gpstad lab` runs when it is given no scenario. Neither station has a key
# or a SLAC role: the software on their hosts does the matching.
title: Two bare modems on one cable, for your own charger and car software

stations:
  charger:
    address: 10.11.0.1/24
  car:
    address: 10.11.0.2/24

channel: {attenuation: 5}

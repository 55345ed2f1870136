version: "2"

run:
  tests: true

linters:
  default: standard # errcheck, govet, ineffassign, staticcheck, unused
  enable:
    - bidichk
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - forbidigo
    - gocheckcompilerdirectives
    - gocritic
    - godox
    - makezero
    - misspell
    - nilnesserr
    - nolintlint
    - reassign
    - revive
    - unconvert
    - usestdlibvars
    - wastedassign

  settings:
    depguard:
      # In lax mode the longest matching prefix decides, so each folder denies
      # the module and allows its part of it. The rule "public" then keeps
      # internal/ for tests.
      rules:
        mme:
          list-mode: lax
          files: ["${base-path}/mme/**"]
          allow:
            - github.com/gpstad/gpstad/mme
            - github.com/gpstad/gpstad/internal
          deny:
            - {pkg: github.com/gpstad/gpstad, desc: mme imports nothing else of ours}
        security:
          list-mode: lax
          files: ["${base-path}/security/**"]
          allow:
            - github.com/gpstad/gpstad/mme
            - github.com/gpstad/gpstad/security
            - github.com/gpstad/gpstad/internal
          deny:
            - {pkg: github.com/gpstad/gpstad, desc: security imports only mme}
        link:
          list-mode: lax
          files: ["${base-path}/link/**"]
          allow:
            - github.com/gpstad/gpstad/mme
            - github.com/gpstad/gpstad/security
            - github.com/gpstad/gpstad/link
            - github.com/gpstad/gpstad/internal
          deny:
            - {pkg: github.com/gpstad/gpstad, desc: link imports only mme and security}
        cco:
          list-mode: lax
          files: ["${base-path}/cco/**"]
          allow:
            - github.com/gpstad/gpstad/mme
            - github.com/gpstad/gpstad/security
            - github.com/gpstad/gpstad/cco
            - github.com/gpstad/gpstad/internal
          deny:
            - {pkg: github.com/gpstad/gpstad, desc: cco imports only mme and security}
        station:
          list-mode: lax
          files: ["${base-path}/station/**"]
          allow:
            - github.com/gpstad/gpstad/mme
            - github.com/gpstad/gpstad/security
            - github.com/gpstad/gpstad/link
            - github.com/gpstad/gpstad/cco
            - github.com/gpstad/gpstad/station
            - github.com/gpstad/gpstad/internal
          deny:
            - {pkg: github.com/gpstad/gpstad, desc: "station imports only mme, security, link and cco"}
        # Calls between the parts of the station go down: each may import only the parts listed.
        station-basics:
          list-mode: lax
          files: ["${base-path}/station/internal/{aging,bound,drop,event,ntb,phy}/*.go", "!$test"]
          allow:
            - github.com/gpstad/gpstad/station/internal/aging
            - github.com/gpstad/gpstad/station/internal/bound
          deny: &other-parts
            - {pkg: github.com/gpstad/gpstad/station, desc: "a part imports only parts below it; see docs/architecture.md"}
        station-step:
          list-mode: lax
          files: ["${base-path}/station/internal/step/*.go", "!$test"]
          allow:
            - github.com/gpstad/gpstad/station/internal/drop
            - github.com/gpstad/gpstad/station/internal/event
            - github.com/gpstad/gpstad/station/internal/phy
          deny: *other-parts
        station-teimap:
          list-mode: lax
          files: ["${base-path}/station/internal/teimap/*.go", "!$test"]
          allow:
            - github.com/gpstad/gpstad/station/internal/bound
          deny: *other-parts
        station-ratelimit:
          list-mode: lax
          files: ["${base-path}/station/internal/ratelimit/*.go", "!$test"]
          allow:
            - github.com/gpstad/gpstad/station/internal/drop
            - github.com/gpstad/gpstad/station/internal/step
          deny: *other-parts
        station-message:
          list-mode: lax
          files: ["${base-path}/station/internal/message/*.go", "!$test"]
          allow:
            - github.com/gpstad/gpstad/station/internal/drop
            - github.com/gpstad/gpstad/station/internal/ratelimit
            - github.com/gpstad/gpstad/station/internal/step
            - github.com/gpstad/gpstad/station/internal/teimap
          deny: *other-parts
        station-powersave:
          list-mode: lax
          files: ["${base-path}/station/internal/powersave/*.go", "!$test"]
          allow:
            - github.com/gpstad/gpstad/station/internal/ntb
            - github.com/gpstad/gpstad/station/internal/step
            - github.com/gpstad/gpstad/station/internal/teimap
          deny: *other-parts
        station-route:
          list-mode: lax
          files: ["${base-path}/station/internal/route/*.go", "!$test"]
          allow:
            - github.com/gpstad/gpstad/station/internal/bound
            - github.com/gpstad/gpstad/station/internal/ntb
            - github.com/gpstad/gpstad/station/internal/phy
            - github.com/gpstad/gpstad/station/internal/powersave
            - github.com/gpstad/gpstad/station/internal/step
            - github.com/gpstad/gpstad/station/internal/teimap
          deny: *other-parts
        station-transport:
          list-mode: lax
          files: ["${base-path}/station/internal/transport/*.go", "!$test"]
          allow:
            - github.com/gpstad/gpstad/station/internal/bound
            - github.com/gpstad/gpstad/station/internal/drop
            - github.com/gpstad/gpstad/station/internal/message
            - github.com/gpstad/gpstad/station/internal/ntb
            - github.com/gpstad/gpstad/station/internal/powersave
            - github.com/gpstad/gpstad/station/internal/route
            - github.com/gpstad/gpstad/station/internal/step
            - github.com/gpstad/gpstad/station/internal/teimap
          deny: *other-parts
        station-bridge:
          list-mode: lax
          files: ["${base-path}/station/internal/bridge/*.go", "!$test"]
          allow:
            - github.com/gpstad/gpstad/station/internal/aging
            - github.com/gpstad/gpstad/station/internal/bound
            - github.com/gpstad/gpstad/station/internal/step
            - github.com/gpstad/gpstad/station/internal/teimap
          deny: *other-parts
        station-neighbours:
          list-mode: lax
          files: ["${base-path}/station/internal/neighbours/*.go", "!$test"]
          allow:
            - github.com/gpstad/gpstad/station/internal/aging
            - github.com/gpstad/gpstad/station/internal/bound
            - github.com/gpstad/gpstad/station/internal/phy
            - github.com/gpstad/gpstad/station/internal/step
            - github.com/gpstad/gpstad/station/internal/teimap
          deny: *other-parts
        station-join:
          list-mode: lax
          files: ["${base-path}/station/internal/join/*.go", "!$test"]
          allow:
            - github.com/gpstad/gpstad/station/internal/bound
            - github.com/gpstad/gpstad/station/internal/event
            - github.com/gpstad/gpstad/station/internal/message
            - github.com/gpstad/gpstad/station/internal/ntb
            - github.com/gpstad/gpstad/station/internal/step
            - github.com/gpstad/gpstad/station/internal/teimap
          deny: *other-parts
        station-nmk:
          list-mode: lax
          files: ["${base-path}/station/internal/nmk/*.go", "!$test"]
          allow:
            - github.com/gpstad/gpstad/station/internal/bound
            - github.com/gpstad/gpstad/station/internal/drop
            - github.com/gpstad/gpstad/station/internal/event
            - github.com/gpstad/gpstad/station/internal/join
            - github.com/gpstad/gpstad/station/internal/message
            - github.com/gpstad/gpstad/station/internal/ratelimit
            - github.com/gpstad/gpstad/station/internal/step
            - github.com/gpstad/gpstad/station/internal/teimap
          deny: *other-parts
        station-avln:
          list-mode: lax
          files: ["${base-path}/station/internal/avln/*.go", "!$test"]
          allow:
            - github.com/gpstad/gpstad/station/internal/bound
            - github.com/gpstad/gpstad/station/internal/bridge
            - github.com/gpstad/gpstad/station/internal/drop
            - github.com/gpstad/gpstad/station/internal/event
            - github.com/gpstad/gpstad/station/internal/join
            - github.com/gpstad/gpstad/station/internal/message
            - github.com/gpstad/gpstad/station/internal/neighbours
            - github.com/gpstad/gpstad/station/internal/ntb
            - github.com/gpstad/gpstad/station/internal/phy
            - github.com/gpstad/gpstad/station/internal/powersave
            - github.com/gpstad/gpstad/station/internal/ratelimit
            - github.com/gpstad/gpstad/station/internal/route
            - github.com/gpstad/gpstad/station/internal/step
            - github.com/gpstad/gpstad/station/internal/teimap
            - github.com/gpstad/gpstad/station/internal/transport
          deny: *other-parts
        slac:
          list-mode: lax
          files: ["${base-path}/slac/**"]
          allow:
            - github.com/gpstad/gpstad/mme
            - github.com/gpstad/gpstad/security
            - github.com/gpstad/gpstad/slac
            - github.com/gpstad/gpstad/internal
          deny:
            - {pkg: github.com/gpstad/gpstad, desc: slac imports only mme and security}
        cmd:
          list-mode: lax
          files: ["${base-path}/cmd/**", "!$test"]
          allow: [github.com/gpstad/gpstad/internal]
          deny:
            - {pkg: github.com/gpstad/gpstad, desc: main only calls into internal}
        public:
          list-mode: lax
          files: ["${base-path}/{mme,security,link,cco,station,slac}/**", "!$test"]
          deny:
            - {pkg: github.com/gpstad/gpstad/internal, desc: public packages use internal/ only in tests}
        test-support:
          list-mode: lax
          files: ["$all", "!$test", "!${base-path}/internal/testing/**"]
          deny:
            - {pkg: github.com/gpstad/gpstad/internal/testing, desc: test support stays out of the product}
        viper:
          list-mode: lax
          files: ["$all", "!${base-path}/internal/run/config/**"]
          deny:
            - {pkg: github.com/spf13/viper, desc: only internal/run/config reads the configuration}
        no-io:
          list-mode: lax
          files: ["${base-path}/{mme,security,cco,station,slac,link/carrier}/**", "!$test"]
          allow: [net/netip]
          deny:
            - {pkg: go.uber.org/zap, desc: protocol code returns events; the caller logs}
            - {pkg: log, desc: protocol code returns events; the caller logs}
            - {pkg: net, desc: protocol code does no I/O}
            - {pkg: os, desc: protocol code does no I/O}
            - {pkg: syscall, desc: protocol code does no I/O}
            - {pkg: golang.org/x/sys, desc: protocol code does no I/O}
            - {pkg: crypto/rand, desc: "randomness is passed in, so that a seed repeats a run"}
    forbidigo:
      analyze-types: true
      forbid:
        - pattern: ^time\.(Now|Since|Until|Sleep|After|AfterFunc|Tick|NewTimer|NewTicker)$
          msg: protocol code takes the time as an argument and returns its next deadline
        - pattern: ^(fmt\.Print(f|ln)?|print|println)$
          msg: protocol code does no I/O
    gocritic:
      disabled-checks: [ifElseChain, singleCaseSwitch]
    misspell:
      mode: restricted # comments only
      ignore-rules: [mosquitto]
    nolintlint:
      require-explanation: true
      require-specific: true
    revive:
      rules:
        - name: context-as-argument
          arguments: [{allowTypesBefore: "*testing.T,*testing.B,testing.TB"}]
        - name: dot-imports
        - name: error-naming
        - name: error-return
        - name: indent-error-flow
        - name: package-comments
        - name: receiver-naming
        - name: superfluous-else
        - name: unreachable-code

  exclusions:
    presets: [std-error-handling]
    rules:
      - linters: [forbidigo]
        path-except: ^(mme|security|cco|station|slac|link/carrier)/
      - linters: [forbidigo]
        path: _test\.go$

formatters:
  enable: [gofmt]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0

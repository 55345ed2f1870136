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
        viper:
          list-mode: lax
          files: ["$all", "!${base-path}/internal/config/**"]
          deny:
            - {pkg: github.com/spf13/viper, desc: only internal/config reads the configuration}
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

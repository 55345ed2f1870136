# The Debian package. deploy/build sets the variables and fills $STAGE.
name: gpstad
arch: ${DEB_ARCH}
version: ${VERSION}
version_schema: none
section: net
priority: optional
maintainer: ${MAINTAINER}
description: |
  HomePlug Green PHY station daemon
  gpstad is the station logic of a HomePlug Green PHY modem as a Linux daemon.
  It stands in for a modem where EV-charging software is developed and tested,
  or acts as the host in front of a hardware modem.
depends:
  - systemd | systemd-standalone-sysusers | systemd-sysusers
contents:
  - {src: "${STAGE}/gpstad", dst: /usr/bin/gpstad, expand: true}
  - {src: "${STAGE}/configs/gpstad.yaml", dst: /etc/gpstad/gpstad.yaml, type: config|noreplace, expand: true}
  - {src: "${STAGE}/systemd/gpstad.service", dst: /usr/lib/systemd/system/gpstad.service, expand: true}
  - {src: "${STAGE}/systemd/gpstad@.service", dst: /usr/lib/systemd/system/gpstad@.service, expand: true}
  - {src: "${STAGE}/systemd/gpstad.sysusers", dst: /usr/lib/sysusers.d/gpstad.conf, expand: true}
  - {src: "${STAGE}/gpstad.1.gz", dst: /usr/share/man/man1/gpstad.1.gz, expand: true}
  - {src: "${STAGE}/completion.bash", dst: /usr/share/bash-completion/completions/gpstad, expand: true}
  - {src: "${STAGE}/completion.zsh", dst: /usr/share/zsh/vendor-completions/_gpstad, expand: true}
  - {src: "${STAGE}/completion.fish", dst: /usr/share/fish/vendor_completions.d/gpstad.fish, expand: true}
  - {src: "${STAGE}/copyright", dst: /usr/share/doc/gpstad/copyright, expand: true}
  - {src: "${STAGE}/notices.txt", dst: /usr/share/doc/gpstad/third-party-notices.txt, expand: true}
  - {src: "${STAGE}/changelog.gz", dst: "/usr/share/doc/gpstad/${CHANGELOG}", expand: true}
  - {src: "${STAGE}/configs", dst: /usr/share/doc/gpstad/examples, type: tree, expand: true}
  - {src: "${STAGE}/docs", dst: /usr/share/doc/gpstad/manual, type: tree, expand: true}
  - {src: examples, dst: /usr/share/doc/gpstad/configs, type: symlink} # for the manual's links
scripts:
  postinstall: deploy/debian/postinst
  preremove: deploy/debian/prerm
  postremove: deploy/debian/postrm

# make install [PREFIX=/usr/local] [DESTDIR=], make uninstall, and make package (a tarball, a .deb and a wheel in dist/).
# The installed tree can be moved: only the systemd unit holds an absolute path.
PREFIX ?= /usr/local
VERSION := $(shell sed -n 's/^const version = "\(.*\)"/\1/p' cmd/extrap/main.go)
LICENSES := build/THIRD_PARTY_LICENSES
ROOT = $(DESTDIR)$(PREFIX)
FILL_IN = sed -e 's|@PREFIX@|$(PREFIX)|g' -e 's|@VERSION@|$(VERSION)|g' -e 's|@ABI@|$(ABI)|g'

.PHONY: install install-files uninstall package test-install

install: build $(LICENSES)
	@$(MAKE) --no-print-directory install-files

# Copies files, and builds nothing.
install-files:
	install -D -m 755 -t "$(ROOT)/bin" bin/extrap
	install -D -m 644 -t "$(ROOT)/include" include/extrap.h
	install -D -m 644 -t "$(ROOT)/lib" bin/libextrap.so.$(ABI) bin/libextrap-client.so.$(ABI) bin/libextrap-client.a
	ln -sf libextrap.so.$(ABI) "$(ROOT)/lib/libextrap.so"
	ln -sf libextrap-client.so.$(ABI) "$(ROOT)/lib/libextrap-client.so"
	install -D -m 644 -t "$(ROOT)/lib/extrap" $(ORT_LIB)
	install -D -m 644 -t "$(ROOT)/share/extrap/configs" configs/*.toml packaging/service.toml
	install -D -m 644 -t "$(ROOT)/share/extrap/examples" examples/*
	install -D -m 644 -t "$(ROOT)/share/doc/extrap" README.md LICENSE
	install -D -m 644 packaging/sysusers.conf "$(ROOT)/lib/sysusers.d/extrap.conf"
	install -d "$(ROOT)/lib/pkgconfig" "$(ROOT)/lib/cmake/extrap" "$(ROOT)/lib/systemd/system" "$(ROOT)/share/man/man1"
	umask 022 && cp -R --no-preserve=mode docs "$(ROOT)/share/doc/extrap/" && \
	cat $(LICENSES) > "$(ROOT)/share/doc/extrap/THIRD_PARTY_LICENSES" && \
	for name in extrap.pc extrap-client.pc; do $(FILL_IN) packaging/$$name.in > "$(ROOT)/lib/pkgconfig/$$name"; done && \
	for name in extrapConfig.cmake extrapConfigVersion.cmake; do $(FILL_IN) packaging/$$name.in > "$(ROOT)/lib/cmake/extrap/$$name"; done && \
	$(FILL_IN) packaging/extrap.1.in > "$(ROOT)/share/man/man1/extrap.1" && \
	$(FILL_IN) packaging/extrap.service.in > "$(ROOT)/lib/systemd/system/extrap.service"

$(LICENSES): packaging/licenses.sh go.mod go.sum $(ORT_LICENSES)
	@mkdir -p $(@D)
	GO="$(GO)" packaging/licenses.sh $(ORT_LICENSES) > $@.new && mv $@.new $@

# The service is stopped first, if systemd runs it from this installation.
uninstall:
	@if [ -d /run/systemd/system ] && \
	  [ "$$(systemctl show --value -p FragmentPath extrap.service)" -ef "$(ROOT)/lib/systemd/system/extrap.service" ]; then \
	  systemctl disable --now extrap.service; fi
	cd "$(ROOT)" && rm -rf bin/extrap include/extrap.h lib/libextrap.so* lib/libextrap-client.* lib/extrap lib/cmake/extrap \
	  lib/pkgconfig/extrap.pc lib/pkgconfig/extrap-client.pc lib/systemd/system/extrap.service lib/sysusers.d/extrap.conf \
	  share/extrap share/doc/extrap share/man/man1/extrap.1

package: build $(LICENSES) wheel
	rm -rf build/package
	@$(MAKE) --no-print-directory install-files DESTDIR=build/package/tar PREFIX=/usr/local
	@$(MAKE) --no-print-directory install-files DESTDIR=build/package/deb PREFIX=/usr
	packaging/package.sh $(VERSION) "$$($(GO) env GOARCH)" build/package dist

# Clones, builds, installs and packages the tree, then uses each result with the clone gone. CI runs it.
test-install:
	$(GO) test -count=1 -tags install -timeout 20m ./packaging

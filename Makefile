# DESTDIR, PAMDIR and PROFILE (release or dev) may be set on the command line.
PROFILE ?= release
CARGO ?= cargo
export PATH := $(PATH):$(HOME)/.cargo/bin

PRODUCT := -p pam_tarbac -p tarbac -p tarbacd -p tarbac-activate
TARGET := $(or $(CARGO_TARGET_DIR),target)
BUILT := $(TARGET)/$(if $(filter dev,$(PROFILE)),debug,$(PROFILE))
GENERATED := $(addprefix $(BUILT)/generated/,tarbac.1 completions.bash completions.zsh completions.fish)
VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
DEB_DIR ?= $(if $(filter dev,$(PROFILE)),$(BUILT),$(TARGET))
RPM_DIR ?= $(DEB_DIR)
# Resolved, so that a copied tree never puts a directory in place of the /lib symlink.
PAMDIR ?= $(patsubst %/,%,$(dir $(realpath $(firstword $(wildcard \
	/lib/$(shell $(CC) -print-multiarch 2>/dev/null)/security/pam_permit.so \
	/lib64/security/pam_permit.so /lib/security/pam_permit.so /lib/*/security/pam_permit.so)))))

POLKIT_DROP_INS := /usr/lib/systemd/system/polkit-agent-helper@.service.d

# mode:source:destination
FILES = \
	644:$(BUILT)/libpam_tarbac.so:$(PAMDIR)/pam_tarbac.so \
	755:$(BUILT)/tarbac:/usr/bin/tarbac \
	755:$(BUILT)/tarbacd:/usr/sbin/tarbacd \
	4755:$(BUILT)/tarbac-activate:/usr/libexec/tarbac/tarbac-activate \
	644:packaging/tarbacd.service:/usr/lib/systemd/system/tarbacd.service \
	644:packaging/tarbac.tmpfiles:/usr/lib/tmpfiles.d/tarbac.conf \
	644:packaging/polkit-agent-helper.conf:$(POLKIT_DROP_INS)/tarbac.conf \
	644:packaging/selinux/tarbac.cil:/usr/share/selinux/packages/tarbac.cil \
	644:$(BUILT)/generated/tarbac.1:/usr/share/man/man1/tarbac.1 \
	644:packaging/man/tarbac-policy.5:/usr/share/man/man5/tarbac-policy.5 \
	644:packaging/man/pam_tarbac.8:/usr/share/man/man8/pam_tarbac.8 \
	644:packaging/man/tarbacd.8:/usr/share/man/man8/tarbacd.8 \
	644:$(BUILT)/generated/completions.bash:/usr/share/bash-completion/completions/tarbac \
	644:$(BUILT)/generated/completions.zsh:/usr/share/zsh/vendor-completions/_tarbac \
	644:$(BUILT)/generated/completions.fish:/usr/share/fish/vendor_completions.d/tarbac.fish \
	644:packaging/profile.sh:/etc/profile.d/tarbac.sh \
	644:conf/policy.toml:/usr/share/tarbac/policy.toml \
	644:conf/pam/profile:/usr/share/pam-configs/tarbac \
	644:conf/pam/profile-password:/usr/share/pam-configs/tarbac-password
# Installed if it was built: `make FLEET=` does not build it, nor does `make stage`.
FLEET ?= -p tarbac-fleet
FLEET_FILES = \
	755:$(BUILT)/tarbac-fleet:/usr/bin/tarbac-fleet \
	644:packaging/tarbac-fleet.service:/usr/lib/systemd/system/tarbac-fleet.service \
	644:packaging/tarbac-fleet.sysusers:/usr/lib/sysusers.d/tarbac-fleet.conf \
	644:packaging/man/tarbac-fleet.8:/usr/share/man/man8/tarbac-fleet.8
INSTALLED = $(FILES) $(if $(wildcard $(BUILT)/tarbac-fleet),$(FLEET_FILES))
field = $(word $(1),$(subst :, ,$(2)))
define newline


endef

.PHONY: all install install-files uninstall deb stage test demo evaluate bench fuzz fuzz-guided fuzz-check \
	release-build test-release test-matrix test-selinux test-fleet test-ansible rpm test-rpm bench-fleet clean

all:
	@scripts/install-deps.sh build
	$(CARGO) build --profile $(PROFILE) $(PRODUCT) $(FLEET)
	@$(MAKE) -s $(GENERATED)

$(BUILT)/generated/%: $(BUILT)/tarbac
	@mkdir -p $(@D)
	$< $(if $(filter %.1,$@),manual,completions $(subst .,,$(suffix $@))) >$@.$$$$ && mv $@.$$$$ $@

# Under sudo it installs what its user built, so that root needs no Rust toolchain.
install: $(if $(and $(SUDO_USER),$(wildcard $(BUILT)/tarbac)),,all)
	@$(MAKE) -s install-files

install-files: $(GENERATED)
	@test -n "$(PAMDIR)" || { echo "Cannot find the PAM module directory; set PAMDIR." >&2; exit 2; }
	$(foreach file,$(INSTALLED),@scripts/install-file.sh $(call field,1,$(file)) \
		$(call field,2,$(file)) "$(DESTDIR)$(call field,3,$(file))"$(newline))
	@umask 022 && mkdir -p "$(DESTDIR)/etc/tarbac/policy.d"
ifeq ($(DESTDIR),)
	@test -e /etc/tarbac/policy.toml || install -m 644 conf/policy.toml /etc/tarbac/policy.toml
	@echo "Installed; nothing is enabled. Next: edit /etc/tarbac/policy.toml, then tarbac enable"
endif

# Keeps the policy and /var/lib/tarbac.
uninstall:
ifeq ($(DESTDIR),)
	if test -x /usr/bin/tarbac-fleet -a -d /run/systemd/system; then systemctl disable --now tarbac-fleet; fi
	if test -x /usr/bin/tarbac; then /usr/bin/tarbac disable; fi
	if semodule --list-modules 2>/dev/null | grep -qx tarbac; then \
		semodule --remove tarbac && restorecon -R -i /var/lib/tarbac /run/tarbac; fi
endif
	rm -f $(foreach file,$(FILES) $(FLEET_FILES),"$(DESTDIR)$(call field,3,$(file))")
	-rmdir "$(DESTDIR)/usr/libexec/tarbac" "$(DESTDIR)/usr/share/tarbac" "$(DESTDIR)$(POLKIT_DROP_INS)"

deb: all
	@scripts/install-deps.sh deb
	@tree=$$(mktemp -d "$(abspath $(BUILT))/deb.XXXXXX") && trap 'rm -rf "$$tree"' EXIT && \
		$(MAKE) -s install-files DESTDIR="$$tree" && \
		packaging/deb/build.sh "$$tree" "$(DEB_DIR)" $(VERSION) $(if $(filter dev,$(PROFILE)),-Zgzip -z1,-Zxz)

rpm:
	@scripts/install-deps.sh rpm
	@$(MAKE) -s all PRODUCT="$(PRODUCT) --features pam_tarbac/shared-unwinder"
	@tree=$$(mktemp -d "$(abspath $(BUILT))/rpm.XXXXXX") && trap 'rm -rf "$$tree"' EXIT && \
		$(MAKE) -s install-files DESTDIR="$$tree" PAMDIR=/usr/lib64/security && \
		packaging/rpm/build.sh "$$tree" "$(RPM_DIR)" $(VERSION) $(if $(filter dev,$(PROFILE)),w1.gzdio,w6.xzdio)

# The debug install tree that container tests copy onto their hosts.
STAGED ?= $(PRODUCT)
stage:
	$(CARGO) build $(STAGED)
	flock $(TARGET)/stage.lock $(MAKE) -s install-files PROFILE=dev DESTDIR="$(abspath $(TARGET))/stage"

# One selection of targets for staging and testing, or cargo would compile each crate twice.
# Container tests mostly wait, so more run at once than there are cores.
# The released packages are built beforehand, so as not to slow the other tests. A failure there is
# for the upgrade tests to report.
test:
	scripts/install-deps.sh test
	$(MAKE) stage STAGED="--workspace --all-targets"
	-scripts/build-released.sh
	TARBAC_TEST_STAGE="$(abspath $(TARGET))/stage" RUST_TEST_THREADS=$${RUST_TEST_THREADS:-4} \
		scripts/with-sudo.sh $(CARGO) test --workspace --no-fail-fast

# The login tests that also run against the release build.
RELEASE_TESTS = \
	ssh::a_trusted_user_gets_the_group_and_sudo_by_every_method \
	ssh::a_guessed_password_is_worth_a_shell_but_not_sudo \
	sudo::nopasswd_does_not_skip_the_gate \
	su::a_trusted_user_may_su_to_the_permitted_account_only \
	activation::a_manual_role_and_its_eligible_juniors_last_as_long_as_the_activated_shell \
	faults::damaged_records_grant_nothing_and_are_rebuilt \
	footprint::the_module_brings_no_library_and_no_table_of_error_texts \
	footprint::the_module_exports_its_six_hooks_and_nothing_else \
	the_programs_and_the_module_are_stripped
RUN_RELEASE_TESTS = $(CARGO) test --workspace --test logins --test release --no-fail-fast -- \
	--include-ignored --exact $(RELEASE_TESTS)

release-build:
	$(CARGO) build --release $(PRODUCT)

# The names are counted first, since the test runner passes over one that matches no test.
test-release:
	scripts/install-deps.sh test
	@test "$$($(RUN_RELEASE_TESTS) --list | grep -c ': test$$')" = $(words $(RELEASE_TESTS)) || \
		{ echo "Not every name in RELEASE_TESTS is a test." >&2; exit 2; }
	$(MAKE) release-build
	$(MAKE) -s install-files PROFILE=release DESTDIR="$(abspath $(TARGET))/stage-release"
	TARBAC_TEST_STAGE="$(abspath $(TARGET))/stage-release" RUST_TEST_THREADS=$${RUST_TEST_THREADS:-4} \
		scripts/with-sudo.sh $(RUN_RELEASE_TESTS)

# The login tests on Debian 13, and under stacks of Red Hat's shape. Those that are about
# Debian's own PAM files are left out of the latter.
test-matrix:
	scripts/install-deps.sh test
	$(MAKE) stage STAGED="--workspace --all-targets"
	$(LOGIN_TESTS) TARBAC_TEST_DEBIAN=13 $(CARGO) test --workspace --test logins
	$(LOGIN_TESTS) TARBAC_TEST_STACK=red-hat $(CARGO) test --workspace --test logins -- \
		--skip install:: --skip doctor:: --skip wtmpdb --skip directory::

# rpmlint, and the package's scripts under the real rpm on Debian. The selection of targets gives
# the dependencies the features that they have in `make test`.
test-rpm:
	scripts/install-deps.sh test
	scripts/install-deps.sh rpmlint
	$(MAKE) stage STAGED="--workspace --lib --bins --examples"
	rm -rf $(TARGET)/test-rpm && mkdir $(TARGET)/test-rpm
	$(MAKE) rpm PROFILE=dev PRODUCT="--workspace --lib --bins --examples" FLEET= RPM_DIR=$(TARGET)/test-rpm
	rpmlint --strict --config packaging/rpm/rpmlint.toml $(TARGET)/test-rpm/*.rpm
	$(LOGIN_TESTS) TARBAC_TEST_RPMS="$(abspath $(TARGET))/test-rpm" $(CARGO) test --workspace --test rpm -- --ignored

# The demo's story in a virtual machine, with SELinux enforcing.
test-selinux: stage
	scripts/install-deps.sh selinux
	scripts/with-sudo.sh tests/selinux/run.sh "$(abspath $(TARGET))/stage" "$(abspath $(TARGET))/selinux"

LOGIN_TESTS = scripts/with-sudo.sh env TARBAC_TEST_STAGE="$(abspath $(TARGET))/stage" RUST_TEST_THREADS=$${RUST_TEST_THREADS:-4}

# Every parser, a hundred times as long as in `make test`.
fuzz:
	@scripts/install-deps.sh build
	TARBAC_FUZZ_FACTOR=100 TARBAC_FUZZ_SEED=$(or $(SEED),1) $(CARGO) test --workspace mutat

# Coverage-guided: each of TARGETS, or every target in fuzz/, for SECONDS.
fuzz-guided: fuzz/Cargo.lock
	@scripts/install-deps.sh fuzz
	scripts/fuzz.sh $(or $(SECONDS),60) $(TARGETS)

# That the fuzz targets still compile. It needs neither cargo-fuzz nor libFuzzer.
fuzz-check: fuzz/Cargo.lock
	$(CARGO) fmt --manifest-path fuzz/Cargo.toml --check
	$(CARGO) clippy --manifest-path fuzz/Cargo.toml --target-dir $(TARGET) --no-default-features -- -D warnings

# The fuzz targets get the versions that the product is built with.
fuzz/Cargo.lock: Cargo.lock
	cp $< $@

# The tests take turns on one fleet. The second thread is for the one that needs none.
test-fleet:
	scripts/install-deps.sh test
	$(MAKE) stage STAGED="--workspace --all-targets"
	TARBAC_TEST_STAGE="$(abspath $(TARGET))/stage" \
		scripts/with-sudo.sh $(CARGO) test --workspace --test cluster -- --ignored --test-threads=2

# The Ansible role, over ssh against containers, with a package of the debug build.
test-ansible:
	scripts/install-deps.sh ansible
	cd packaging/ansible && LC_ALL=C.UTF-8 ansible-lint --strict roles/tarbac
	$(MAKE) stage STAGED="--workspace --all-targets"
	package=$$($(MAKE) -s --no-print-directory -o all deb PROFILE=dev) && \
		$(LOGIN_TESTS) TARBAC_TEST_PACKAGE="$$(echo "$$package" | tail -n 1)" \
		$(CARGO) test --workspace --test ansible -- --ignored

# PARTS is alarms, proofs or scale; without it, all.
bench-fleet: all
	scripts/install-deps.sh test
	$(MAKE) -s install-files DESTDIR="$(abspath $(TARGET))/stage-fleet"
	TARBAC_TEST_STAGE="$(abspath $(TARGET))/stage-fleet" scripts/with-sudo.sh \
		$(CARGO) run --profile $(PROFILE) -p tarbac-fleet --example fleet_bench $(PARTS)

demo:
	@scripts/install-deps.sh test
	@$(MAKE) -s stage
	@TARBAC_TEST_STAGE="$(abspath $(TARGET))/stage" \
		scripts/with-sudo.sh $(CARGO) run --quiet -p tarbac-testbed --example demo

evaluate:
	@scripts/install-deps.sh build
	$(CARGO) run --release -p tarbac-evaluate

# PARTS is some of logins, logs, import and growth; without it, all.
bench:
	scripts/install-deps.sh test
	$(CARGO) build --release $(PRODUCT) -p tarbac-bench
	$(MAKE) -s install-files PROFILE=release DESTDIR="$(abspath $(TARGET))/stage-release"
	TARBAC_TEST_STAGE="$(abspath $(TARGET))/stage-release" \
		scripts/with-sudo.sh $(TARGET)/release/tarbac-bench $(PARTS)

clean:
	$(CARGO) clean

# Needs Rust 1.95 and Node 20 or later, and jq for the tests. Everything else is installed on first use.

DEVNET := tests/devnet
PACKAGES := $(DEVNET)/node_modules/.package-lock.json
CHAIN := $(DEVNET)/out/manifest.json
CHAIN_SOURCES := $(DEVNET)/build.mjs $(wildcard data/* data/protocols/* $(DEVNET)/lib/* $(DEVNET)/parts/* $(DEVNET)/contracts/*)
TARGET := $(or $(CARGO_TARGET_DIR),target)
# A macro declares these modules, so `cargo fmt` does not find them.
PROTOCOLS := $(wildcard src/protocols/*.rs src/protocols/*/mod.rs)

.PHONY: format manual test test-services test-install lint bench bench-serve demo devnet

test: $(CHAIN)
	cd $(DEVNET) && npm test
	cargo test --locked

# Needs dbus, gnome-keyring, libsecret-tools and postgresql.
test-services: $(CHAIN)
	cargo build --locked --all-targets
	tests/services/keyring.sh $(TARGET)/debug/aomi
	tests/services/postgres.sh

test-install: $(CHAIN)
	tests/install.sh

lint: $(PACKAGES)
	cargo fmt --check
	rustfmt --edition 2024 --check $(PROTOCOLS)
	cargo check --locked
	cargo clippy --locked --all-targets -- -D warnings
	shellcheck -x .ci/run tests/install.sh tests/services/*.sh templates/*.sh
	cd $(DEVNET) && npm run lint

format:
	cargo fmt
	rustfmt --edition 2024 $(PROTOCOLS)

# Writes references/actions.md and references/commands.md from the code.
manual:
	UPDATE=1 cargo test --locked --lib manual

# Needs GNU time.
bench: $(CHAIN)
	cargo build --locked --release
	node benches/speed.mjs $(TARGET)/release/aomi

bench-serve: $(CHAIN)
	cargo build --locked --release
	node benches/serve.mjs $(TARGET)/release/aomi

demo: $(CHAIN)
	cargo build --locked --all-targets
	node $(DEVNET)/demo.mjs $(TARGET)/debug/aomi

devnet: $(CHAIN)
	node $(DEVNET)/run.mjs

$(CHAIN): $(PACKAGES) $(CHAIN_SOURCES)
	node $(DEVNET)/build.mjs

$(PACKAGES): $(DEVNET)/package.json $(DEVNET)/package-lock.json
	cd $(DEVNET) && npm ci --legacy-peer-deps --ignore-scripts --no-audit --no-fund
	touch $@

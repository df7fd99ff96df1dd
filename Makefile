# Each target first installs the system packages that it lacks. ARGS goes to the program that it runs.
ARGS ?=

.PHONY: help build run test test-slurm test-browser lint bench

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "make %-13s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)

build: ## Build target/release/tandem, with DPDK
	@scripts/install-deps.sh build
	cargo build --release --locked

run: build ## Run a short live demonstration through DPDK; needs no NIC or hugepages
	cargo run --release --locked --quiet --bin tandem -- run $(ARGS)

test: ## Run every test
	@scripts/install-deps.sh test
	cargo test --workspace --locked --no-fail-fast $(ARGS)

test-slurm: ## Run a sweep through a one-node Slurm cluster of its own; needs root
	@scripts/install-deps.sh slurm
	cargo test --workspace --locked --test slurm --no-run
	scripts/slurm-cluster.sh cargo test --workspace --frozen --test slurm

test-browser: ## Open the reports in headless Chromium
	@scripts/install-deps.sh browser
	cargo test --workspace --locked --test browser

lint: ## Check the Rust, C and shell sources; ARGS=clippy picks one check
	@scripts/install-deps.sh lint
	@scripts/lint.sh $(ARGS)

bench: ## Measure Tandem beside DPDK's testpmd and rte_sched; ARGS=--help lists the options
	@scripts/install-deps.sh bench
	cargo run --release --locked -p bench -- $(ARGS)

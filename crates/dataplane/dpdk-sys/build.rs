//! Builds the shim against the system's DPDK, or leaves it out where there is none.

use std::env;
use std::path::PathBuf;
use std::process::Command;

fn main() {
    println!("cargo::rustc-check-cfg=cfg(dpdk)");
    println!("cargo::rerun-if-changed=src");
    println!("cargo::rerun-if-env-changed=TANDEM_NO_DPDK");
    let forced_off = env::var_os("TANDEM_NO_DPDK").is_some_and(|value| !value.is_empty() && value != "0");
    if forced_off || target("OS") != "linux" || target("POINTER_WIDTH") != "64" {
        return;
    }
    let mut query = pkg_config::Config::new();
    query.atleast_version("21.11").statik(false);
    let Ok(dpdk) = query.clone().cargo_metadata(false).probe("libdpdk") else {
        println!("cargo::warning=no DPDK found: `tandem sim` will work, and `tandem run` needs libdpdk-dev");
        return watch_for_dpdk();
    };

    let mut shim = cc::Build::new();
    shim.files(["src/shim.c", "src/memif_guard.c"]);
    shim.std("gnu11").opt_level(3).warnings(true).extra_warnings(true);
    for directory in &dpdk.include_paths {
        shim.flag("-isystem").flag(directory);
        let version = directory.join("rte_build_config.h");
        if version.exists() {
            println!("cargo::rerun-if-changed={}", version.display());
        }
    }
    if target("ARCH") == "x86_64" {
        // The least that DPDK's headers accept. Its own -march may be the build host's.
        shim.flag("-msse4.2");
    }
    shim.compile("tandem_shim");
    // The libraries must follow the shim on the linker's command line.
    query.probe("libdpdk").expect("DPDK was there a moment ago");
    println!("cargo::rustc-cfg=dpdk");
}

fn target(property: &str) -> String {
    env::var(format!("CARGO_CFG_TARGET_{property}")).unwrap_or_default()
}

/// Has Cargo look again once a library is installed. Watching a missing file would rebuild every time.
fn watch_for_dpdk() {
    let mut places = vec![PathBuf::from("/etc/ld.so.cache")];
    places.extend(env::split_paths(&env::var_os("PKG_CONFIG_PATH").unwrap_or_default()));
    match Command::new("pkg-config").args(["--variable", "pc_path", "pkg-config"]).output() {
        Ok(output) => places.extend(env::split_paths(String::from_utf8_lossy(&output.stdout).trim())),
        Err(_) => places.push("/usr/bin".into()),
    }
    for place in places.iter().filter(|place| place.exists()) {
        println!("cargo::rerun-if-changed={}", place.display());
    }
}

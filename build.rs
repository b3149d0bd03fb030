//! Passes on what the environment says about a linked Z3 and about Minion.

use std::env;

fn main() {
    // With the folder recorded, the binary finds its Z3 without `LD_LIBRARY_PATH`.
    println!("cargo::rerun-if-env-changed=Z3_LIBRARY_PATH_OVERRIDE");
    let links_z3 = env::var_os("CARGO_FEATURE_Z3").is_some() && env::var_os("CARGO_CFG_UNIX").is_some();
    if let Some(folder) = env::var("Z3_LIBRARY_PATH_OVERRIDE").ok().filter(|_| links_z3) {
        println!("cargo::rustc-link-arg=-Wl,-rpath,{folder}");
    }

    // Tests that need the real Minion are reported as ignored unless MINION names it.
    println!("cargo::rustc-check-cfg=cfg(has_minion)");
    if env::var("PROFILE").is_ok_and(|profile| profile == "debug") {
        println!("cargo::rerun-if-env-changed=MINION");
        if env::var_os("MINION").is_some() {
            println!("cargo::rustc-cfg=has_minion");
        }
    }
}

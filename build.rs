//! Records where a linked Z3 lies, so that the binary finds it without `LD_LIBRARY_PATH`.

use std::env;

fn main() {
    println!("cargo::rerun-if-env-changed=Z3_LIBRARY_PATH_OVERRIDE");
    let links_z3 = env::var_os("CARGO_FEATURE_Z3").is_some() && env::var_os("CARGO_CFG_UNIX").is_some();
    if let Some(folder) = env::var("Z3_LIBRARY_PATH_OVERRIDE").ok().filter(|_| links_z3) {
        println!("cargo::rustc-link-arg=-Wl,-rpath,{folder}");
    }
}

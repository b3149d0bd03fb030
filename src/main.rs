//! The `minion2smt` command.

fn main() {
    let code = minion2smt::run_command_line();
    // A linked Z3 that lost a race may still be running, and must not see its globals destroyed.
    #[cfg(all(unix, feature = "z3"))]
    // SAFETY: all output has been flushed, and nothing else needs cleaning up.
    unsafe {
        libc::_exit(code.into())
    }
    #[cfg(not(all(unix, feature = "z3")))]
    std::process::exit(code.into())
}

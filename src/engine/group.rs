//! Each child has a process group of its own, so that a wrapper script can be ended with its children.
//!
//! The terminal's signals do not reach such a group, so they are passed on. And a *guardian* ends the group
//! if we die without warning: it is a shell that waits for the end of a pipe that only we hold.

use std::io;
use std::process::{Child, Command};

#[cfg(unix)]
pub use self::unix::{Group, children, signal_children};

#[cfg(unix)]
mod unix {
    use std::os::unix::process::CommandExt;
    use std::process::Stdio;
    use std::sync::{Mutex, MutexGuard, PoisonError};

    use super::{Child, Command, io};

    /// Invariant: the leader of each has not been waited for, so the number is still its own.
    static GROUPS: Mutex<Vec<libc::pid_t>> = Mutex::new(Vec::new());

    fn groups() -> MutexGuard<'static, Vec<libc::pid_t>> {
        GROUPS.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn signal_group(group: libc::pid_t, signal: libc::c_int) {
        // SAFETY: a plain system call.
        unsafe { libc::killpg(group, signal) };
    }

    /// Their process numbers.
    pub fn children() -> Vec<u32> {
        groups().iter().map(|group| group.cast_unsigned()).collect()
    }

    pub fn signal_children(signal: libc::c_int) {
        for &group in groups().iter() {
            signal_group(group, signal);
        }
    }

    pub struct Group {
        /// `None` once it has been ended.
        id: Option<libc::pid_t>,
        guardian: Option<Child>,
    }

    impl Group {
        pub fn spawn(command: &mut Command) -> io::Result<(Child, Self)> {
            let child = command.process_group(0).spawn()?;
            let id = child.id().cast_signed();
            groups().push(id);
            #[cfg(target_os = "linux")]
            // SAFETY: the call only reads the limit. A solver that crashes should leave no core file.
            unsafe {
                libc::prlimit(
                    id,
                    libc::RLIMIT_CORE,
                    &libc::rlimit { rlim_cur: 0, rlim_max: 0 },
                    std::ptr::null_mut(),
                );
            }
            let mut guardian = Command::new("/bin/sh");
            guardian
                .args(["-c", "read -r _; kill -s KILL -- \"-$0\"", &id.to_string()])
                .env_clear()
                .process_group(0);
            let guardian =
                guardian.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().ok();
            Ok((child, Self { id: Some(id), guardian }))
        }

        pub fn set_paused(&self, is_paused: bool) {
            if let Some(id) = self.id {
                signal_group(id, if is_paused { libc::SIGSTOP } else { libc::SIGCONT });
            }
        }

        /// Must come before the leader is waited for.
        pub fn end(&mut self) {
            let Some(id) = self.id.take() else { return };
            signal_group(id, libc::SIGKILL);
            groups().retain(|&other| other != id);
            if let Some(guardian) = &mut self.guardian {
                _ = guardian.kill();
                _ = guardian.wait();
            }
        }
    }
}

#[cfg(not(unix))]
pub fn children() -> Vec<u32> {
    Vec::new()
}

#[cfg(not(unix))]
pub struct Group;

#[cfg(not(unix))]
impl Group {
    pub fn spawn(command: &mut Command) -> io::Result<(Child, Self)> {
        Ok((command.spawn()?, Self))
    }

    pub fn set_paused(&self, _: bool) {}

    pub fn end(&mut self) {}
}

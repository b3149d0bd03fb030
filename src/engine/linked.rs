//! The linked Z3, fed the same text as a Z3 process would be.
//!
//! The command line runs it in a [host](super::host). The library has no program to start, and runs it on a
//! thread of its own, because Z3 does not always heed an interrupt soon, and a time limit must hold all the same.

use std::ffi::{CStr, CString};
use std::io;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, PoisonError};

use super::child::POLL;
use super::conversation::Conversation;
use crate::smt::Z3_OPTIONS_FOR_MANY;
use crate::support::stop::{EngineFailure, Halt, Stop};

/// Z3 recurses on deep terms. Only the pages that it touches are ever mapped, but `ulimit -v` counts all.
pub fn stack_bytes() -> usize {
    (256 << 20).min(crate::support::memory::address_space_bytes().unwrap_or(u64::MAX) / 16) as usize
}

struct RawContext(z3_sys::Z3_context);

// SAFETY: the only call made through it is `Z3_interrupt`, which Z3 allows from any thread.
unsafe impl Send for RawContext {}

struct Worker {
    requests: Sender<String>,
    replies: Receiver<String>,
    /// `Some` only while the context lives.
    context: Arc<Mutex<Option<RawContext>>>,
}

impl Worker {
    fn spawn() -> io::Result<Self> {
        let (requests, inbox) = mpsc::channel::<String>();
        let (outbox, replies) = mpsc::channel();
        let context = Arc::new(Mutex::new(None));
        let shared = Arc::clone(&context);
        std::thread::Builder::new().stack_size(stack_bytes()).spawn(move || {
            leave_ctrl_c_alone();
            let owned = z3::Context::thread_local();
            let publish = |context| *shared.lock().unwrap_or_else(PoisonError::into_inner) = context;
            publish(Some(RawContext(owned.get_z3_context())));
            for commands in inbox {
                if outbox.send(evaluate(&owned, commands)).is_err() {
                    break;
                }
            }
            publish(None);
        })?;
        Ok(Self { requests, replies, context })
    }

    /// Interrupts again and again, since Z3 forgets an interrupt that comes between two commands.
    fn abandon(self) {
        let Self { replies, context, .. } = self;
        _ = std::thread::Builder::new().spawn(move || {
            while replies.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) {
                if let Some(RawContext(raw)) = *context.lock().unwrap_or_else(PoisonError::into_inner) {
                    // SAFETY: the lock keeps the worker from freeing the context meanwhile.
                    unsafe { z3_sys::Z3_interrupt(raw) };
                }
            }
        });
    }
}

/// Z3 would otherwise take Ctrl-C for itself during a query, and the rest of the process would go on.
pub fn leave_ctrl_c_alone() {
    let [mut major, mut minor, mut build, mut revision] = [0; 4];
    // SAFETY: the call only writes the four numbers.
    unsafe { z3_sys::Z3_get_version(&mut major, &mut minor, &mut build, &mut revision) };
    // An older Z3 would complain of the option on standard error.
    if (major, minor) >= (4, 15) {
        z3::set_global_param("ctrl_c", "false");
    }
}

pub fn evaluate(context: &z3::Context, commands: String) -> String {
    let commands = CString::new(commands).expect("a script holds no NUL");
    // SAFETY: the context belongs to this thread, and the reply is copied before the next call frees it.
    unsafe {
        let reply = z3_sys::Z3_eval_smtlib2_string(context.get_z3_context(), commands.as_ptr());
        if reply.is_null() {
            "(error \"no reply\")".to_owned()
        } else {
            CStr::from_ptr(reply).to_string_lossy().into_owned()
        }
    }
}

/// `None` after the worker was abandoned.
pub struct LinkedZ3(Option<Worker>);

impl LinkedZ3 {
    pub fn start() -> Result<Self, Halt> {
        let worker = Worker::spawn()
            .map_err(|error| Halt::Failed(EngineFailure::NotStarted(format!("cannot start Z3: {error}"))))?;
        Ok(Self(Some(worker)))
    }
}

impl Conversation for LinkedZ3 {
    fn ask(&mut self, commands: String, stop: &Stop) -> Result<String, Halt> {
        let gone = || Halt::Failed(EngineFailure::Crashed("Z3's thread has ended".to_owned()));
        let worker = self.0.take().ok_or_else(gone)?;
        // Z3's options belong to the process, so on a thread they would reach every other session.
        let commands = Z3_OPTIONS_FOR_MANY
            .split_inclusive('\n')
            .fold(commands, |commands, option| commands.replace(option, ""));
        worker.requests.send(commands).map_err(|_| gone())?;
        loop {
            let reply = worker.replies.recv_timeout(POLL);
            if let Err(halt) = stop.check() {
                worker.abandon();
                return Err(halt);
            }
            match reply {
                Ok(reply) => {
                    self.0 = Some(worker);
                    return Ok(reply);
                }
                Err(RecvTimeoutError::Disconnected) => return Err(gone()),
                Err(RecvTimeoutError::Timeout) => {}
            }
        }
    }
}

//! Z3 in this process, fed the same text as a Z3 process would be.
//!
//! It runs on a thread of its own, because Z3 does not always heed an interrupt soon, and a time
//! limit must hold all the same.

use std::cell::Cell;
use std::ffi::{CStr, CString};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, PoisonError};

use super::child::POLL;
use super::session::Session;
use crate::stop::{Halt, Stop};

/// Z3 recurses on deep terms. Only the pages that it touches are ever mapped.
const STACK_BYTES: usize = 256 << 20;
/// A context is not kept for reuse after this many sessions, since Z3 frees little on `(reset)`.
const SESSIONS: u32 = 200;

/// Z3's options belong to the process and outlast a `(reset)`, so the one that scripts set is put back.
const FRESH_START: &str = "(reset)(set-option :smt.relevancy 2)";

thread_local! {
    /// Making a context takes longer than solving a small model, so one is kept for the next.
    static IDLE: Cell<Option<Worker>> = const { Cell::new(None) };
}

struct RawContext(z3_sys::Z3_context);

// SAFETY: the only call made through it is `Z3_interrupt`, which Z3 allows from any thread.
unsafe impl Send for RawContext {}

struct Worker {
    requests: Sender<String>,
    replies: Receiver<String>,
    /// `Some` only while the context lives.
    context: Arc<Mutex<Option<RawContext>>>,
    sessions: u32,
}

impl Worker {
    fn spawn() -> std::io::Result<Self> {
        let (requests, inbox) = mpsc::channel::<String>();
        let (outbox, replies) = mpsc::channel();
        let context = Arc::new(Mutex::new(None));
        let shared = Arc::clone(&context);
        std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || {
            leave_ctrl_c_alone();
            let owned = z3::Context::thread_local();
            let publish = |context| *shared.lock().unwrap_or_else(PoisonError::into_inner) = context;
            publish(Some(RawContext(owned.get_z3_context())));
            _ = inbox.iter().try_for_each(|commands| outbox.send(evaluate(&owned, commands)));
            publish(None);
        })?;
        Ok(Self { requests, replies, context, sessions: 0 })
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
fn leave_ctrl_c_alone() {
    let [mut major, mut minor, mut build, mut revision] = [0; 4];
    // SAFETY: the call only writes the four numbers.
    unsafe { z3_sys::Z3_get_version(&mut major, &mut minor, &mut build, &mut revision) };
    // An older Z3 would complain of the option on standard error.
    if (major, minor) >= (4, 15) {
        z3::set_global_param("ctrl_c", "false");
    }
}

fn evaluate(context: &z3::Context, commands: String) -> String {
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
pub struct LinkedZ3 {
    worker: Option<Worker>,
    is_fresh: bool,
}

impl LinkedZ3 {
    pub fn start() -> Result<Self, Halt> {
        let mut worker = IDLE
            .take()
            .map_or_else(Worker::spawn, Ok)
            .map_err(|error| Halt::GaveUp(format!("cannot start Z3: {error}")))?;
        worker.sessions += 1;
        Ok(Self { is_fresh: true, worker: Some(worker) })
    }
}

impl Session for LinkedZ3 {
    fn ask(&mut self, mut commands: String, stop: &Stop) -> Result<String, Halt> {
        let gone = || Halt::Crashed("Z3's thread has ended".to_owned());
        let worker = self.worker.take().ok_or_else(gone)?;
        if std::mem::take(&mut self.is_fresh) {
            commands.insert_str(0, FRESH_START);
        }
        worker.requests.send(commands).map_err(|_| gone())?;
        loop {
            let reply = worker.replies.recv_timeout(POLL);
            if let Err(halt) = stop.check() {
                worker.abandon();
                return Err(halt);
            }
            match reply {
                Ok(reply) => {
                    // After an error the context may be in any state.
                    self.worker = (!reply.contains("(error")).then_some(worker);
                    return Ok(reply);
                }
                Err(RecvTimeoutError::Disconnected) => return Err(gone()),
                Err(RecvTimeoutError::Timeout) => {}
            }
        }
    }
}

impl Drop for LinkedZ3 {
    fn drop(&mut self) {
        IDLE.set(self.worker.take().filter(|worker| worker.sessions < SESSIONS));
    }
}

//! What the encoders keep while they work.

use super::Pass;
use super::plan::Plan;
use super::sink::Sink;
use super::symbol::Symbol;
use super::term::TermArena;
use crate::support::stop::{Halt, Stop};

/// The limits are checked once in this many steps.
const POLL_STEPS: u32 = 1024;

/// How often each pass has changed something.
pub type PassCounts = [usize; Pass::ALL.len()];

pub struct EncoderState {
    /// Those of the assertion that is being built.
    pub terms: TermArena,
    pub applied: PassCounts,
    /// Whether the sink only notes which symbols are used, and some more would do no harm.
    pub is_rough: bool,
    /// The block in hand, and how many helpers it has.
    block: u32,
    helper_count: u32,
    /// Once this is set, terms are left unfinished, and nothing more is asserted.
    halt: Option<Halt>,
    stop: Stop,
    steps: u32,
}

impl EncoderState {
    pub fn new(stop: &Stop) -> Self {
        let applied = PassCounts::default();
        Self {
            terms: TermArena::new(),
            applied,
            is_rough: false,
            block: 0,
            helper_count: 0,
            halt: None,
            stop: stop.clone(),
            steps: 0,
        }
    }

    /// Starts a piece, unless a limit has been reached.
    pub fn begin_piece(&mut self) -> Result<(), Halt> {
        self.terms.clear();
        self.stop.check()
    }

    /// Whether the piece is whole.
    pub fn end_piece(&mut self, sink: &dyn Sink) -> Result<(), Halt> {
        self.halt.take().map_or_else(|| sink.check(), Err)
    }

    pub fn begin_block(&mut self, block: usize) {
        self.block = block as u32;
        self.helper_count = 0;
    }

    pub fn new_helper(&mut self) -> Symbol {
        self.helper_count += 1;
        Symbol::Helper { block: self.block, number: self.helper_count }
    }

    /// Whether `pass` is on. Ask only where it would change something, since this counts a use.
    pub fn applies(&mut self, pass: Pass, plan: &Plan) -> bool {
        let is_on = plan.options.runs(pass);
        self.applied[pass as usize] += usize::from(is_on);
        is_on
    }

    /// Counts a step, and says whether to give up.
    #[inline]
    pub fn is_halted(&mut self, sink: &dyn Sink) -> bool {
        self.steps = self.steps.wrapping_add(1);
        if self.steps.is_multiple_of(POLL_STEPS) && self.halt.is_none() {
            self.halt = self.stop.check().and_then(|()| sink.check()).err();
        }
        self.halt.is_some()
    }
}

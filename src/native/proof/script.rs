//! Writes steps as text, and has the checker follow each.

use std::fmt::Display;
use std::io::{self, BufWriter, Write};

use crate::certificate::{
    Cases, CertificateChecker, Conclusion, CountStep, CountTree, Equation, Hint, Integer, Operator, Proved,
    Step, Term, conclusion_line,
};
use crate::model::{Condition, Interval, Model, Relation, VarId};
use crate::support::stop::{Halt, Stop};

/// Why writing does not go on.
#[derive(Debug, thiserror::Error)]
pub enum ProofFailure {
    #[error(transparent)]
    Halted(#[from] Halt),
    #[error(transparent)]
    Unwritable(#[from] io::Error),
    /// It is a fault of the solver or of the writer.
    #[error("a step of the proof could not be justified: {0}")]
    Unjustified(String),
    /// The search has come to these values, which the answer says do not exist.
    #[error("the search for a proof found a solution that contradicts the answer")]
    Contradicted(Vec<i64>),
    /// The solutions that were given are not just those that there are.
    #[error("{0}")]
    WrongList(String),
    /// There is a contradiction outside every case, so only the conclusion is left to write.
    #[error("the proof is finished")]
    Finished,
}

impl From<String> for ProofFailure {
    fn from(flaw: String) -> Self {
        Self::Unjustified(flaw)
    }
}

pub type Written<T = ()> = Result<T, ProofFailure>;

/// What a statement of the solver comes to in the certificate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Truth {
    Always,
    Never,
    If(Condition),
}

impl Truth {
    pub fn of(holds: bool) -> Self {
        if holds { Self::Always } else { Self::Never }
    }

    /// That `term` relates so to `value`.
    pub fn that(term: &Term, relation: Relation, value: i64) -> Self {
        match *term {
            Term::Constant(ref constant) => Self::of(relation.holds(constant, &value.into())),
            Term::Variable(var) => Self::If(Condition { var, relation, value }),
            Term::Atom(atom) => match (relation.holds(0, value), relation.holds(1, value)) {
                (false, true) => Self::If(atom),
                (true, false) => !Self::If(atom),
                (either, _) => Self::of(either),
            },
        }
    }

    pub fn signed(self, positive: bool) -> Self {
        if positive { self } else { !self }
    }

    /// 1 where it holds.
    pub fn term(self) -> Term {
        match self {
            Self::If(atom) => Term::Atom(atom),
            _ => Term::Constant(i64::from(self == Self::Always).into()),
        }
    }
}

impl std::ops::Not for Truth {
    type Output = Self;

    fn not(self) -> Self {
        match self {
            Self::Always => Self::Never,
            Self::Never => Self::Always,
            Self::If(atom) => atom.negated().map_or(Self::Never, Self::If),
        }
    }
}

pub struct ProofScript<'a> {
    pub checker: CertificateChecker<'a>,
    out: BufWriter<&'a mut dyn Write>,
    /// The step in hand.
    line: Vec<u8>,
    slot_count: usize,
    free_slots: Vec<usize>,
    stop: &'a Stop,
    work: usize,
}

impl<'a> ProofScript<'a> {
    pub fn new(model: &'a Model, stop: &'a Stop, out: &'a mut dyn Write) -> Written<Self> {
        let out = BufWriter::with_capacity(1 << 16, out);
        let checker = CertificateChecker::new(model);
        Ok(Self { checker, out, line: Vec::new(), slot_count: 0, free_slots: Vec::new(), stop, work: 0 })
    }

    #[inline]
    pub fn cases(&self) -> &Cases {
        self.checker.cases()
    }

    pub fn equation(&self, number: usize) -> &Equation {
        self.checker.equation(number).expect("the writer names only equations that exist")
    }

    /// It falls when the case in hand is closed, and is 0 once the step's own supposition is refuted.
    #[inline]
    pub fn level(&self) -> usize {
        if self.cases().is_refuted() { 0 } else { self.cases().depth() + 1 }
    }

    #[inline]
    pub fn decide(&self, truth: Truth) -> Option<bool> {
        match truth {
            Truth::If(atom) => self.cases().decide(atom),
            _ => Some(truth == Truth::Always),
        }
    }

    #[inline]
    pub fn poll(&mut self) -> Result<(), Halt> {
        self.work += 1;
        if self.work.is_multiple_of(256) { self.stop.check() } else { Ok(()) }
    }

    fn end(&mut self, step: Step) -> Written {
        self.checker.end(step)?;
        self.line.push(b'\n');
        self.out.write_all(&self.line)?;
        self.line.clear();
        self.poll()?;
        if self.cases().is_refuted() { Err(ProofFailure::Finished) } else { Ok(()) }
    }

    /// Returns the new variable, and its equation.
    pub fn define(&mut self, operator: Operator, terms: Vec<Term>) -> Written<(VarId, usize)> {
        self.push(match operator {
            Operator::Sum(_) => "define sum",
            Operator::Min => "define min",
            Operator::Quotient => "define quotient",
            Operator::Apart => "define apart",
            Operator::Distinct => "define distinct",
            _ => "define element",
        });
        for (index, term) in terms.iter().enumerate() {
            self.push(" ");
            if let Operator::Sum(weights) = &operator {
                self.push_integer(&weights[index]);
                self.push("*");
            }
            match term {
                Term::Constant(value) => self.push_integer(value),
                Term::Variable(var) => self.push_variable(*var),
                Term::Atom(atom) => self.push_atom(*atom),
            }
        }
        self.end(Step::Define(operator, terms))?;
        Ok((VarId(self.cases().variable_count() as u32 - 1), self.checker.equation_count() - 1))
    }

    /// This and the next return the last equation that they add.
    pub fn open(&mut self, equation: usize) -> Written<usize> {
        self.push_shown(format_args!("open e{equation}"));
        self.end(Step::Open(equation))?;
        Ok(self.checker.equation_count() - 1)
    }

    pub fn unfold(&mut self, equation: usize) -> Written<usize> {
        self.push_shown(format_args!("unfold e{equation}"));
        self.end(Step::Unfold(equation))?;
        Ok(self.checker.equation_count() - 1)
    }

    pub fn confine_at_once(&mut self, var: VarId, equation: usize) -> Written {
        self.push_shown(format_args!("confine x{} e{equation}", var.0));
        self.end(Step::Confine(var, equation))
    }

    pub fn solution(&mut self, changes: Vec<(VarId, i64)>) -> Written {
        self.push("solution");
        for &(var, value) in &changes {
            self.push(" ");
            self.push_atom(Condition { var, relation: Relation::Equal, value });
        }
        self.end(Step::Solution(changes)).map_err(|failure| match failure {
            ProofFailure::Unjustified(flaw) => {
                ProofFailure::WrongList(format!("one solution is wrong: {flaw}"))
            }
            other => other,
        })
    }

    pub fn conclude(&mut self, proved: Option<Proved>) -> Written<Conclusion> {
        self.checker.end(Step::Conclude(proved))?;
        let conclusion = self.checker.take_conclusion().expect("it has concluded");
        writeln!(self.out, "{}", conclusion_line(proved, &conclusion.count))?;
        self.out.flush()?;
        Ok(conclusion)
    }

    /// Has `give_hints` go on with the step in hand, which is taken back if that fails.
    fn hinted(&mut self, give_hints: impl FnOnce(&mut Self) -> Written) -> Written {
        give_hints(self).inspect_err(|_| {
            self.checker.abandon();
            self.line.clear();
        })
    }

    /// Keeps what the hints show.
    pub fn derive(&mut self, give_hints: impl FnOnce(&mut Self) -> Written) -> Written {
        const WORD: &str = "derive";
        self.push(WORD);
        self.hinted(give_hints)?;
        if self.line.len() == WORD.len() {
            self.line.clear();
            return Ok(());
        }
        self.end(Step::Derive(Vec::new()))
    }

    /// Shows that one of `truths` holds. `None` if the variables' values say so already, or will from now on.
    pub fn lemma(
        &mut self,
        truths: &[Truth],
        refute: impl FnOnce(&mut Self) -> Written,
    ) -> Written<Option<usize>> {
        let mut atoms = Vec::with_capacity(truths.len());
        for &truth in truths {
            match (truth, self.decide(truth)) {
                (_, Some(true)) => return Ok(None),
                (Truth::If(atom), None) => atoms.push(atom),
                _ => {}
            }
        }
        // Two of the solver's literals may be one atom, and a clause with that twice would never be left with one.
        atoms.sort_unstable_by_key(|atom| (atom.var, atom.value, atom.relation as u8));
        atoms.dedup();
        if atoms.len() <= 1 {
            let truth = atoms.first().map_or(Truth::Never, |&atom| Truth::If(atom));
            return self.derive(|script| script.show(truth, refute)).map(|()| None);
        }
        let slot = self.free_slots.last().copied().unwrap_or(self.slot_count);
        self.push("lemma ");
        self.push_number(slot);
        for &atom in &atoms {
            self.push(" ");
            self.push_atom(atom);
        }
        self.push(" :");
        let step = Step::Lemma(slot, atoms, Vec::new());
        self.checker.begin(&step)?;
        if self.level() == 0 {
            self.checker.abandon();
            self.line.clear();
            return Ok(None);
        }
        self.hinted(refute)?;
        if self.free_slots.pop().is_none() {
            self.slot_count += 1;
        }
        self.end(step).map(|()| Some(slot))
    }

    /// Shows that `var` has no value in `gap`.
    pub fn gap(&mut self, var: VarId, gap: Interval, refute: impl FnOnce(&mut Self) -> Written) -> Written {
        self.push_shown(format_args!("gap x{} {}..{} :", var.0, gap.0, gap.1));
        let step = Step::Gap(var, gap, Vec::new());
        self.checker.begin(&step)?;
        self.hinted(refute)?;
        self.end(step)
    }

    pub fn begin_count(&mut self) -> Written {
        self.push("count");
        self.end(Step::BeginCount)
    }

    pub fn tree(&self) -> &CountTree {
        self.checker.tree().expect("a count has been begun")
    }

    pub fn reduce(&mut self, give_hints: impl FnOnce(&mut Self) -> Written) -> Written {
        self.push("reduce");
        self.hinted(give_hints)?;
        self.end(Step::Count(CountStep::Reduce(Vec::new())))
    }

    pub fn split_count(&mut self, atom: Condition) -> Written {
        self.push("split ");
        self.push_atom(atom);
        self.end(Step::Count(CountStep::Split(atom)))
    }

    pub fn part(&mut self, vars: Vec<VarId>) -> Written {
        self.push("part");
        for &var in &vars {
            self.push(" ");
            self.push_variable(var);
        }
        self.end(Step::Count(CountStep::Part(vars)))
    }

    pub fn keep(&mut self, slot: usize) -> Written {
        self.push("keep ");
        self.push_number(slot);
        self.end(Step::Count(CountStep::Keep(slot)))
    }

    /// Reuses the count in `slot` if that is of the scope in hand, and says whether it is.
    pub fn attempt_reuse(&mut self, slot: usize) -> Written<bool> {
        self.push("reuse ");
        self.push_number(slot);
        match self.end(Step::Count(CountStep::Reuse(slot))) {
            Err(ProofFailure::Unjustified(_)) => {
                self.line.clear();
                Ok(false)
            }
            ended => ended.map(|()| true),
        }
    }

    /// The next lemma takes its place.
    pub fn forget(&mut self, slot: usize) {
        self.free_slots.push(slot);
    }

    /// Goes on with the case of this `level`, unless it has been closed already.
    pub fn if_open(&mut self, level: usize, give_hints: impl FnOnce(&mut Self) -> Written) -> Written {
        if self.level() < level { Ok(()) } else { give_hints(self) }
    }

    /// Makes `truth` known, by having `refute` close the case that it fails.
    #[inline]
    pub fn show(&mut self, truth: Truth, refute: impl FnOnce(&mut Self) -> Written) -> Written {
        match (truth, self.decide(truth)) {
            (_, Some(true)) => return Ok(()),
            (Truth::If(atom), None) => self.follow(&Hint::Case(atom))?,
            _ => {}
        }
        let level = self.level();
        refute(self)?;
        if self.level() < level { Ok(()) } else { Err(format!("{truth:?} does not follow").into()) }
    }

    #[inline]
    pub fn follow(&mut self, hint: &Hint) -> Written {
        self.checker.follow(hint)?;
        self.push_hint(hint);
        Ok(self.poll()?)
    }

    /// Gives the hint if it closes the case in hand, and says whether it does.
    #[inline]
    pub fn attempt(&mut self, hint: &Hint) -> Written<bool> {
        let closes = self.checker.try_contradiction(hint)?;
        if closes {
            self.push_hint(hint);
        }
        self.poll()?;
        Ok(closes)
    }

    /// Gives the clause as a hint if it tells something new, and says whether it does.
    #[inline]
    pub fn attempt_clause(&mut self, slot: usize) -> Written<bool> {
        let mut has_open = false;
        for &atom in self.checker.clause(slot)? {
            match self.cases().decide(atom) {
                Some(false) => {}
                None if !has_open => has_open = true,
                _ => return Ok(false),
            }
        }
        self.follow(&Hint::Clause(slot)).map(|()| true)
    }

    fn push_hint(&mut self, hint: &Hint) {
        self.push(" ");
        match hint {
            Hint::Case(atom) => self.push_atom(*atom),
            Hint::Clause(slot) => self.push_number(*slot),
            Hint::Equation(number) => {
                self.push("e");
                self.push_number(*number);
            }
            Hint::Count(number, intervals) => {
                self.push("ce");
                self.push_number(*number);
                for &(low, high) in intervals {
                    self.push(",");
                    self.push_number(low);
                    self.push("..");
                    self.push_number(high);
                }
            }
            Hint::Sum(multiples) => {
                for (index, (multiplier, number)) in multiples.iter().enumerate() {
                    self.push(if index == 0 { "s" } else { "," });
                    self.push_integer(multiplier);
                    self.push("*e");
                    self.push_number(*number);
                }
            }
            Hint::Listed => self.push("l"),
        }
    }

    #[inline]
    fn push(&mut self, text: &str) {
        self.line.extend_from_slice(text.as_bytes());
    }

    fn push_shown(&mut self, shown: impl Display) {
        write!(self.line, "{shown}").expect("a vector takes any bytes");
    }

    #[inline]
    fn push_number(&mut self, number: impl itoa::Integer) {
        self.push(itoa::Buffer::new().format(number));
    }

    fn push_integer(&mut self, value: &Integer) {
        match value.small() {
            Some(small) => self.push_number(small),
            None => self.push_shown(value),
        }
    }

    #[inline]
    fn push_variable(&mut self, var: VarId) {
        self.push("x");
        self.push_number(var.0);
    }

    #[inline]
    fn push_atom(&mut self, atom: Condition) {
        self.push_variable(atom.var);
        self.push(atom.relation.sign());
        self.push_number(atom.value);
    }
}

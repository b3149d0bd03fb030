//! Writes the steps of a trace.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::linear::Multiples;
use super::names::{NamedSum, ProofNames, exact};
use super::premises::Premises;
use super::records::{Depth, Records};
use super::script::{ProofFailure, ProofScript, Truth, Written};
use super::trim::UNUSED;
use crate::certificate::{Conclusion, Hint, Integer, Proved, Term};
use crate::model::Relation::{AtLeast, AtMost, Unequal};
use crate::model::{Model, VarId};
use crate::native::lower::{Ledger, Primitive, RecordId};
use crate::native::store::{
    Atom, Cut, Elimination, Inference, Journal, RowSource, StepId, TraceMove, TraceStep, Var,
};

/// What stands for a step in the certificate.
#[derive(Clone)]
enum Shown {
    /// `None` if the values of its variables say as much.
    Clause(Option<usize>),
    Record(RecordId, Rc<Premises>),
    Sum(Rc<Hint>),
    /// A total, or a cut.
    Named(NamedSum, Rc<Premises>),
    Premises(Rc<Premises>),
}

/// A [`TraceMove`] in the certificate's terms.
enum NamedMove {
    Infer(Shown, Truth),
    Open(Truth),
    Close,
    Listed,
}

pub struct Writer<'a> {
    records: Records<'a>,
    shown: FxHashMap<StepId, Shown>,
    /// The names of the records that serve as rows.
    rows: FxHashMap<StepId, NamedSum>,
}

impl<'a> Writer<'a> {
    /// If there is an objective, the script has been given the best solution.
    pub fn new(script: ProofScript<'a>, model: &'a Model, ledger: &'a Ledger<'a>) -> Self {
        let records = Records::new(ProofNames::new(script, model, ledger));
        Self { records, shown: FxHashMap::default(), rows: FxHashMap::default() }
    }

    fn names(&mut self) -> &mut ProofNames<'a> {
        &mut self.records.names
    }

    pub fn script(&mut self) -> &mut ProofScript<'a> {
        &mut self.records.names.script
    }

    pub fn conclude(&mut self, proved: Proved) -> Written<Conclusion> {
        self.script().conclude(Some(proved))
    }

    /// Writes a step if it is needed, and forgets those that it is the last to use.
    pub fn take(&mut self, index: u32, step: TraceStep, last_uses: &[u32]) -> Written {
        let is_named = last_uses[index as usize] != UNUSED;
        if !is_named && !step.is_fact() {
            return Ok(());
        }
        let shown = self.write(&step, is_named)?;
        self.shown.extend(shown.filter(|_| is_named).map(|shown| (StepId(index), shown)));
        step.for_each_ground(|ground| {
            if last_uses[ground.0 as usize] == index
                && let Some(Shown::Clause(Some(slot))) = self.shown.remove(&ground)
            {
                self.script().forget(slot);
            }
        });
        Ok(())
    }

    /// Writes every step for good, and names every variable of the solver.
    pub fn take_all(&mut self, journal: &mut Journal<TraceStep>) -> Written {
        for page in 0..journal.page_count() {
            for (index, step) in journal.page(page)? {
                let shown = self.write(&step, true)?;
                self.shown.extend(shown.map(|shown| (StepId(index), shown)));
            }
        }
        let ProofNames { model, ledger, .. } = *self.names();
        (0..(model.var_count() + ledger.meanings.len()) as u32)
            .try_for_each(|var| self.names().term(Var(var)).map(drop))
    }

    /// The step of a count that follows these inferences.
    pub fn reduce(&mut self, inferences: &[Inference]) -> Written {
        let moves = inferences
            .iter()
            .map(|&inference| self.name_inference(inference))
            .collect::<Written<Vec<_>>>()?;
        self.script().reduce(|script| play(script, &moves))
    }

    fn write(&mut self, step: &TraceStep, is_named: bool) -> Written<Option<Shown>> {
        Ok(match step {
            TraceStep::Demand => Some(self.demand()),
            &TraceStep::Record { index, is_fact } => {
                if is_fact {
                    self.records.show_fact(index)?;
                }
                if is_named { Some(Shown::Record(index, self.records.for_propagator(index)?)) } else { None }
            }
            TraceStep::Root(inference) => {
                let moves = [self.name_inference(*inference)?];
                if let [NamedMove::Infer(Shown::Sum(hint), Truth::If(claim))] = &moves {
                    self.script().remove_around(*claim, hint)?;
                }
                self.script().derive(|script| play(script, &moves))?;
                None
            }
            TraceStep::Clause { atoms, moves } => {
                let truths = self.truths(atoms)?;
                let moves = moves.iter().map(|&step| self.name_move(step)).collect::<Written<Vec<_>>>()?;
                Some(Shown::Clause(self.script().lemma(&truths, |script| play(script, &moves))?))
            }
            TraceStep::Parity { equations, values } => {
                Some(Shown::Clause(self.records.refute_by_parity(equations, values)?))
            }
            TraceStep::Overload(overload) => Some(Shown::Clause(self.records.show_overload(overload)?)),
            TraceStep::Total { var, atoms, inner } => Some(self.write_total(*var, atoms, inner)?),
            TraceStep::Together(steps) => Some(self.write_together(steps)?),
            TraceStep::Combination(rows) => {
                Some(Shown::Sum(Rc::new(Hint::Sum(self.multiples(rows, &Integer::ONE)?))))
            }
            TraceStep::Cut(cut) => Some(Shown::Named(self.write_cut(cut)?, Rc::default())),
            TraceStep::Elimination(elimination) => Some(Shown::Clause(self.write_elimination(elimination)?)),
        })
    }

    fn truths(&mut self, atoms: &[Atom]) -> Written<Vec<Truth>> {
        atoms.iter().map(|&atom| self.names().truth(atom)).collect()
    }

    fn shown(&self, step: StepId) -> Written<&Shown> {
        Ok(self.shown.get(&step).ok_or_else(|| format!("{step:?} has not been written"))?)
    }

    fn name_inference(&mut self, Inference { by, claim }: Inference) -> Written<NamedMove> {
        let claim = claim.map_or(Ok(Truth::Never), |claim| self.names().truth(claim))?;
        Ok(NamedMove::Infer(self.shown(by)?.clone(), claim))
    }

    fn name_move(&mut self, step: TraceMove) -> Written<NamedMove> {
        Ok(match step {
            TraceMove::Infer(inference) => self.name_inference(inference)?,
            TraceMove::Open(atom) => NamedMove::Open(self.names().truth(atom)?),
            TraceMove::Close => NamedMove::Close,
            TraceMove::Listed => NamedMove::Listed,
        })
    }

    /// The equation that the best solution has added, if there is one.
    fn demand(&mut self) -> Shown {
        let demands = self.records.names.model.constraints.len()..self.script().checker.equation_count();
        Shown::Premises(Rc::new(Premises { nested: demands.collect(), ..Premises::default() }))
    }

    fn write_total(&mut self, var: Var, atoms: &[Atom], inner: &[StepId]) -> Written<Shown> {
        let mut summands: Vec<_> =
            self.truths(atoms)?.into_iter().map(|truth| (truth.term(), Integer::ONE)).collect();
        let mut premises = Premises::default();
        for &step in inner {
            if let Shown::Named(named, own) = self.shown(step)? {
                summands.push((Term::Variable(named.var), Integer::ONE));
                premises.include(own);
            }
        }
        let named = self.names().name_terms(summands)?;
        self.names().set_image(var, Term::Variable(named.var));
        premises.definitions.extend(named.equation);
        premises.tidy();
        Ok(Shown::Named(named, Rc::new(premises)))
    }

    fn write_together(&mut self, steps: &[StepId]) -> Written<Shown> {
        let mut premises = Premises::default();
        for &step in steps {
            match self.shown(step)?.clone() {
                Shown::Record(index, _) => premises.include(&*self.records.premises(index, Depth::Opened)?),
                Shown::Named(_, own) | Shown::Premises(own) => premises.include(&own),
                Shown::Clause(slot) => premises.clauses.extend(slot),
                Shown::Sum(_) => return Err(format!("{step:?} is a sum").into()),
            }
        }
        self.records.add_alias_sums(&mut premises)?;
        Ok(Shown::Premises(Rc::new(premises)))
    }

    /// The name of a row. It is held to the row's range, since a sum of rows reads that off the name.
    fn row(&mut self, step: StepId) -> Written<NamedSum> {
        if let Some(&known) = self.rows.get(&step) {
            return Ok(known);
        }
        let index = match *self.shown(step)? {
            Shown::Named(named, _) => return Ok(named),
            Shown::Record(index, _) => index,
            _ => return Err(format!("{step:?} is no row").into()),
        };
        let Primitive::Range { terms, .. } = &self.records.record(index).primitive else {
            return Err(format!("{step:?} is no row").into());
        };
        let named = self.names().name_sum(terms)?;
        self.hold_to_estimate(named)?;
        self.rows.insert(step, named);
        Ok(named)
    }

    fn hold_to_estimate(&mut self, named: NamedSum) -> Written {
        let Some(equation) = named.equation else { return Ok(()) };
        self.script().derive(|script| script.raise_estimate(equation).map(drop))
    }

    fn multiples(&mut self, rows: &[(i128, StepId)], factor: &Integer) -> Written<Multiples> {
        let mut multiples = Multiples::new();
        for &(multiplier, step) in rows.iter().filter(|&&(multiplier, _)| multiplier != 0) {
            multiples
                .extend(self.row(step)?.equation.map(|equation| (factor * &exact(multiplier), equation)));
        }
        Ok(multiples)
    }

    /// Proves a mixed-integer rounding by two cases on its split, each of which is closed by one sum of equations.
    ///
    /// Write the cut as c ≤ 0 and the base row as b ≤ r, where r is its remainder under the divisor d. Let s be the split.
    /// Where s ≤ 0, c ≤ s holds term by term, so c ≤ 0. Where s ≥ 1, (d − r)·c ≤ b − r·s ≤ 0.
    fn write_cut(&mut self, cut: &Cut) -> Written<NamedSum> {
        let named = self.names().name_sum(&cut.terms)?;
        self.hold_to_estimate(named)?;
        let columns: Vec<(Var, i128)> =
            cut.split_columns.iter().map(|&(weight, var)| (var, weight)).collect();
        let mut summands = self.names().summands(&columns)?;
        for &(weight, step) in &cut.split_rows {
            summands.push((Term::Variable(self.row(step)?.var), exact(weight)));
        }
        summands.push((Term::Constant(exact(cut.split_constant)), Integer::ONE));
        let split = self.names().name_terms(summands)?;
        let precision = exact(cut.precision);
        let mut sides = Vec::new();
        for (cut_factor, split_factor, base_factor) in
            [(1, 1, 0), (cut.divisor - cut.remainder, -cut.remainder, 1)]
        {
            let mut multiples = self.multiples(&cut.written_out, &exact(cut_factor))?;
            multiples
                .extend(named.equation.map(|equation| (&exact(-cut_factor) * &exact(cut.common), equation)));
            multiples.extend(split.equation.map(|equation| (&precision * &exact(split_factor), equation)));
            if base_factor != 0 {
                multiples.extend(self.multiples(&cut.base, &precision)?);
            }
            sides.push(Hint::Sum(multiples));
        }
        self.script().lemma(&[named.related(AtMost, cut.limit)], |script| {
            let level = script.level();
            script.show(split.related(AtLeast, 1), |script| script.follow(&sides[0]))?;
            script.if_open(level, |script| script.follow(&sides[1]))
        })?;
        Ok(named)
    }

    fn write_elimination(&mut self, elimination: &Elimination) -> Written<Option<usize>> {
        /// How the bounds of a row's name are shown.
        enum Way {
            Stated(Vec<Truth>, Premises),
            Added(Multiples, Vec<VarId>),
        }
        let mut truths: Vec<Truth> =
            self.truths(&elimination.conditions)?.into_iter().map(|truth| !truth).collect();
        truths.extend(self.truths(elimination.claim.as_slice())?);
        let mut all_names = Premises::default();
        let mut ways = Vec::new();
        for row in &elimination.rows {
            let named = self.names().name_sum(&row.terms)?;
            all_names.definitions.extend(named.equation);
            let way = match row.source {
                RowSource::Propagator { step, low, high, excluded } => {
                    let Shown::Record(index, _) = *self.shown(step)? else {
                        unreachable!("a propagator has a record")
                    };
                    let mut premises = Premises::clone(&*self.records.premises(index, Depth::Unfolded)?);
                    premises.definitions.extend(named.equation);
                    premises.tidy();
                    let ends = if excluded {
                        [(Unequal, low), (Unequal, high)]
                    } else {
                        [(AtLeast, low), (AtMost, high)]
                    };
                    Way::Stated(
                        ends.iter()
                            .filter_map(|&(relation, end)| Some(named.related(relation, end?)))
                            .collect(),
                        premises,
                    )
                }
                RowSource::Sum { divisor, ref parts } => {
                    let mut multiples =
                        Multiples::from_iter(named.equation.map(|equation| (exact(-divisor), equation)));
                    let mut sources = Vec::new();
                    for (factor, terms) in parts {
                        let part = self.names().name_sum(terms)?;
                        multiples.extend(part.equation.map(|equation| (exact(*factor), equation)));
                        all_names.definitions.extend(part.equation);
                        sources.push(part.var);
                    }
                    Way::Added(multiples, sources)
                }
            };
            ways.push((named.var, way));
        }
        all_names.tidy();
        self.script().lemma(&truths, |script| {
            let level = script.level();
            for (name, way) in &ways {
                match way {
                    _ if script.level() < level => {}
                    Way::Added(multiples, sources) => _ = script.squeeze(multiples, &[*name], sources)?,
                    Way::Stated(ends, premises) => {
                        for &end in ends {
                            if script.level() >= level {
                                script.show(end, |script| script.refute(premises))?;
                            }
                        }
                    }
                }
            }
            script.if_open(level, |script| script.refute(&all_names))
        })
    }
}

/// The checker may know more than the search did, and so close a case before the moves for it have ended.
fn play(script: &mut ProofScript, moves: &[NamedMove]) -> Written {
    let base = script.level();
    // For each `Open` whose `Close` is still to come, the level of its case. `None` if it needed no case.
    let mut open: Vec<Option<usize>> = Vec::new();
    for step in moves {
        let is_live = open.last().copied().unwrap_or(Some(base)).is_some_and(|level| script.level() >= level);
        match step {
            NamedMove::Open(truth) if is_live && script.decide(*truth) != Some(false) => {
                if let (Truth::If(denied), None) = (!*truth, script.decide(*truth)) {
                    script.follow(&Hint::Case(denied))?;
                }
                open.push(Some(script.level()));
            }
            NamedMove::Open(_) => open.push(None),
            NamedMove::Close if is_live => return Err("a branch is not refuted".to_owned().into()),
            NamedMove::Close => _ = open.pop(),
            _ if !is_live => {}
            NamedMove::Listed if script.attempt(&Hint::Listed)? => {}
            NamedMove::Listed => return Err(ProofFailure::WrongList("a solution is missing".to_owned())),
            NamedMove::Infer(Shown::Clause(None), _) => {}
            NamedMove::Infer(Shown::Clause(Some(slot)), _) => {
                script.attempt_clause(*slot)?;
            }
            NamedMove::Infer(Shown::Sum(hint), claim) => script.show(*claim, |script| script.follow(hint))?,
            NamedMove::Infer(
                Shown::Record(_, premises) | Shown::Named(_, premises) | Shown::Premises(premises),
                claim,
            ) => {
                if premises.equations().next().is_none() {
                    // A clause needs no case for its claim.
                    script.close_at_once(premises)?;
                } else {
                    script.show(*claim, |script| script.refute(premises))?;
                }
            }
        }
    }
    Ok(())
}

//! Tests that a Minion is arc consistent where its manual promises that.
//!
//! A search on one such constraint never fails. Its tree is binary, so with n solutions it has 2n − 1 nodes.

use std::collections::BTreeSet;

use super::FindingKind;
use super::comparable::NamedEngine;
use super::referee::RawFinding;
use crate::engine::{Backend, MinionFlags, Notes, Program, Task, run_minion};
use crate::model::text::{Naming, Tables, declaration};
use crate::model::{Argument, Call, Constraint, Model, Operand, VarId, VariableKind};
use crate::support::limits::counted;
use crate::support::stop::Halt;
use crate::tuning::{CONSISTENCY_CONSTRAINTS, CONSISTENCY_SOLUTIONS};

const ARC_CONSISTENT: [&str; 21] = [
    "diseq",
    "gacalldiff",
    "gaceq",
    "gacschema",
    "gcc",
    "gccweak",
    "haggisgac",
    "haggisgac-stable",
    "lexleq",
    "lexleq[rv]",
    "lexless",
    "lighttable",
    "mddc",
    "negativemddc",
    "negativetable",
    "shortctuplestr2",
    "shortstr2",
    "str2plus",
    "table",
    "watchelement",
    "watchelement_one",
];

struct Numbered;

impl Naming for Numbered {
    fn operand(&self, operand: Operand) -> String {
        match operand {
            Operand::Constant(value) => value.to_string(),
            Operand::Var(var) => format!("v{}", var.0),
            Operand::Not(var) => format!("!v{}", var.0),
        }
    }
}

pub fn lost_pruning(named: &NamedEngine, program: &Program, task: &Task) -> Option<RawFinding> {
    let model = task.model;
    let calls = model.calls();
    // A constraint inside another is tried too, and comes with the index of the whole.
    let mut promised = Vec::new();
    for (index, whole) in calls.iter().enumerate() {
        whole.for_each_call(&mut |call| {
            if promised.len() < CONSISTENCY_CONSTRAINTS {
                promised.extend(
                    promised_on(model, call).map(|vars| (index, by_itself(model, &calls, call, &vars))),
                );
            }
        });
    }
    let usual = MinionFlags::new(&program.arguments, task.minion_flags).listing();
    for (index, alone) in promised {
        let Some(solutions) = solutions_of(&alone, task) else { continue };
        // The widest variable first, and then any: a weak propagator can be lucky in one order.
        for order in [&["-varorder", "ldf"][..], &["-randomiseorder"]] {
            let mut found = BTreeSet::new();
            let flags = usual.clone().with(order);
            let ran = run_minion(program, &flags, &alone, &task.stop, &mut |values: &[i64], _| {
                found.insert(values.to_vec());
                if found.len() > solutions.len() { Err(Halt::Enough) } else { Ok(()) }
            });
            let context = format!("by itself and with {}, {}", order.join(" "), model.cite(index));
            if let Some(wrong) = found.symmetric_difference(&solutions).next()
                && matches!(ran, Ok(_) | Err(Halt::Enough))
            {
                let kind = if found.contains(wrong) { FindingKind::Invented } else { FindingKind::Missed };
                let detail = format!("{context} is decided wrongly on the values {wrong:?} of its variables");
                return Some(RawFinding::new(named, kind, None, Some(detail)));
            }
            let Some(nodes) = ran.ok().filter(|totals| !totals.is_stand_in).and_then(|totals| totals.nodes)
            else {
                break;
            };
            let needed = (2 * solutions.len() as u64).saturating_sub(1);
            if nodes > needed {
                let detail = format!(
                    "{context} takes {}, where arc consistency needs {needed}",
                    counted(nodes, "node")
                );
                return Some(RawFinding::new(named, FindingKind::Weak, None, Some(detail)));
            }
        }
    }
    None
}

/// `None` if they are too many.
fn solutions_of(model: &Model, task: &Task) -> Option<BTreeSet<Vec<i64>>> {
    let task = Task { model, limit: Some(CONSISTENCY_SOLUTIONS), ..task.clone() };
    let mut solutions = BTreeSet::new();
    let ran =
        Backend::Native(Default::default()).run(&task, &mut Notes::default(), &mut |values: &[i64], _| {
            solutions.insert(values.to_vec());
            if solutions.len() as u64 >= CONSISTENCY_SOLUTIONS { Err(Halt::Enough) } else { Ok(()) }
        });
    ran.ok().map(|()| solutions)
}

/// Its variables, if the promise holds for it: none is repeated, each can have holes, and counts are constants.
fn promised_on(model: &Model, call: &Call) -> Option<BTreeSet<VarId>> {
    if !ARC_CONSISTENT.contains(&call.spec.name) {
        return None;
    }
    if let [_, _, Argument::List(counts)] = &call.arguments[..]
        && counts.iter().any(|count| count.var().is_some())
    {
        return None;
    }
    let mut vars = BTreeSet::new();
    let mut is_promised = true;
    call.clone().for_each_operand(&mut |operand| {
        if let Some(var) = operand.var() {
            let has_holes =
                matches!(model.declaration(var).kind, VariableKind::Bool | VariableKind::Discrete);
            is_promised &= vars.insert(var) && has_holes;
        }
    });
    (is_promised && !vars.is_empty()).then_some(vars)
}

/// A model of one constraint, and of those that only narrow one of its variables.
fn by_itself(model: &Model, calls: &[Call], tried: &Call, vars: &BTreeSet<VarId>) -> Model {
    let narrows = |constraint: &Constraint| {
        let inner = if let Constraint::Not(inner) = constraint { inner } else { constraint };
        matches!(inner, Constraint::InSet(Operand::Var(var), _) if vars.contains(var))
    };
    let mut tables = Tables::default();
    let mut constraints = tried.to_text(&Numbered, &mut tables) + "\n";
    for (call, stated) in calls.iter().zip(&model.constraints) {
        if narrows(&stated.constraint) && !call.spec.nests() {
            constraints += &(call.to_text(&Numbered, &mut tables) + "\n");
        }
    }
    let declare = |&var: &VarId| {
        declaration(model.declaration(var).kind, &Numbered.operand(Operand::Var(var)), model.domain(var))
            + "\n"
    };
    let variables: String = vars.iter().map(declare).collect();
    let text = format!(
        "MINION 3\n**VARIABLES**\n{variables}{}**CONSTRAINTS**\n{constraints}**EOF**\n",
        tables.sections()
    );
    Model::parse(&text).expect("a part of a model is a model")
}

//! The one table of constraint names: what each takes, and which kind it comes down to.
//! The resolver, the model generator and the documentation test all read it.

use std::sync::LazyLock;

use rustc_hash::FxHashMap;

use super::Relation::{AtLeast, AtMost, Equal, Unequal};
use super::call::Arguments;
pub use super::call::{Parameter, Spec};
use super::{Call, Constraint, Domain, FrameUpdate, Operand, Operation, Relation};

/// Names that Minion's manual or its older versions use, with the names that they stand for.
pub const SYNONYMS: [(&str, &str); 5] = [
    ("mod_undefzero", "modulo_undefzero"),
    ("lexless[rv]", "lexless"),
    ("gacelement", "watchelement"),
    ("gacelement-deprecated", "watchelement"),
    ("staticvecneq", "watchvecneq"),
];

pub fn specs() -> &'static [Spec] {
    static SPECS: LazyLock<Vec<Spec>> = LazyLock::new(|| {
        let family = |&(names, (letters, parameters), build): &Family| {
            names.split(' ').map(move |name| Spec { name, letters, parameters, build })
        };
        FAMILIES.iter().flat_map(family).collect()
    });
    &SPECS
}

pub fn find(name: &str) -> Option<&'static Spec> {
    static BY_NAME: LazyLock<FxHashMap<&str, &Spec>> = LazyLock::new(|| {
        let mut by_name: FxHashMap<_, _> = specs().iter().map(|spec| (spec.name, spec)).collect();
        for (synonym, name) in SYNONYMS {
            by_name.insert(synonym, by_name[name]);
        }
        by_name
    });
    BY_NAME.get(name).copied()
}

/// `true()` or `false()`.
pub fn constant(truth: bool) -> Call {
    Call { spec: find(&truth.to_string()).expect("both are in the catalog"), arguments: Vec::new() }
}

type Build = fn(&mut Arguments) -> Constraint;
type Signature = (&'static str, &'static [Parameter]);
/// Names with one meaning, separated by spaces.
type Family = (&'static str, Signature, Build);

use Parameter as P;
const XY: Signature = ("x,y", &[P::Operand, P::Operand]);
const XYZ: Signature = ("x,y,z", &[P::Operand, P::Operand, P::Operand]);
const XYB: Signature = ("x,y,b", &[P::Operand, P::Operand, P::Flag]);
const XC: Signature = ("x,c", &[P::Operand, P::Constant]);
const XK: Signature = ("x,K", &[P::Operand, P::Constants]);
const X_RANGE: Signature = ("x,[a,b]", &[P::Operand, P::Range]);
const V: Signature = ("V", &[P::List]);
const VX: Signature = ("V,x", &[P::List, P::Operand]);
const VC: Signature = ("V,c", &[P::List, P::Constant]);
const VW: Signature = ("V,W", &[P::List, P::MatchingList]);
const VWC: Signature = ("V,W,c", &[P::List, P::MatchingList, P::Constant]);
const KVX: Signature = ("K,V,x", &[P::Constants, P::MatchingList, P::Operand]);
const VIE: Signature = ("V,i,e", &[P::List, P::Operand, P::Operand]);
const VCN: Signature = ("V,c,n", &[P::List, P::Constant, P::Constant]);
const VT: Signature = ("V,T", &[P::List, P::Table]);
const CB: Signature = ("C,b", &[P::Constraint, P::Flag]);
const CS: Signature = ("{C,...}", &[P::Constraints]);
const FRAME: Signature = ("V,W,I,J,c", &[P::List, P::MatchingList, P::List, P::List, P::BlockSize]);

#[rustfmt::skip]
const FAMILIES: &[Family] = &[
    ("true", ("", &[]), |_| Constraint::Constant(true)),
    ("false", ("", &[]), |_| Constraint::Constant(false)),
    ("eq gaceq", XY, |a| compare(a, Equal, 0)),
    ("diseq watchneq", XY, |a| compare(a, Unequal, 0)),
    ("minuseq", XY, opposite),
    ("ineq", ("x,y,c", &[P::Operand, P::Operand, P::Constant]), |a| {
        Constraint::Compare { left: a.operand(), relation: AtMost, right: a.operand(), offset: a.constant() }
    }),
    ("watchless", XY, |a| compare(a, AtMost, -1)),
    ("abs", XY, |a| {
        let result = a.operand();
        Constraint::Function(Operation::Distance, [a.operand(), Operand::Constant(0), result])
    }),
    ("difference", XYZ, |a| function(a, Operation::Distance)),
    ("product", XYZ, |a| function(a, Operation::Product)),
    ("div", XYZ, |a| function(a, Operation::Quotient { zero_by_zero: false })),
    ("modulo", XYZ, |a| function(a, Operation::Remainder { zero_by_zero: false })),
    ("div_undefzero", XYZ, |a| function(a, Operation::Quotient { zero_by_zero: true })),
    ("modulo_undefzero", XYZ, |a| function(a, Operation::Remainder { zero_by_zero: true })),
    ("pow", XYZ, |a| function(a, Operation::Power)),
    ("sumleq", VX, |a| sum(None, a, AtMost)),
    ("sumgeq", VX, |a| sum(None, a, AtLeast)),
    ("watchsumleq", VC, |a| sum(None, a, AtMost)),
    ("watchsumgeq", VC, |a| sum(None, a, AtLeast)),
    ("weightedsumleq", KVX, |a| sum(Some(a.constants()), a, AtMost)),
    ("weightedsumgeq", KVX, |a| sum(Some(a.constants()), a, AtLeast)),
    ("min", VX, |a| Constraint::Extreme { greatest: false, list: a.list(), result: a.operand() }),
    ("max", VX, |a| Constraint::Extreme { greatest: true, list: a.list(), result: a.operand() }),
    ("element watchelement", VIE, |a| element(a, 0, false)),
    ("element_one watchelement_one", VIE, |a| element(a, 1, false)),
    ("element_undefzero watchelement_undefzero", VIE, |a| element(a, 0, true)),
    ("watchelement_one_undefzero", VIE, |a| element(a, 1, true)),
    ("alldiff", V, |a| Constraint::AllDifferent { list: a.list(), thorough: false }),
    ("gacalldiff", V, |a| Constraint::AllDifferent { list: a.list(), thorough: true }),
    ("alldiffmatrix", ("V,c", &[P::SquareList, P::Constant]), |a| {
        Constraint::OncePerLine { cells: a.list(), value: a.constant() }
    }),
    ("occurrence", ("V,c,x", &[P::List, P::Constant, P::Operand]), |a| occurrence(a, Equal)),
    ("occurrenceleq", VCN, |a| occurrence(a, AtMost)),
    ("occurrencegeq", VCN, |a| occurrence(a, AtLeast)),
    ("gcc gccweak", ("V,K,W", &[P::List, P::Constants, P::MatchingList]), |a| {
        let list = a.list();
        let values = a.constants();
        Constraint::Occurrences { list, relation: Equal, counts: values.into_iter().zip(a.list()).collect() }
    }),
    ("nvalueleq", VX, |a| Constraint::DistinctValues { list: a.list(), relation: AtMost, count: a.operand() }),
    ("nvaluegeq", VX, |a| Constraint::DistinctValues { list: a.list(), relation: AtLeast, count: a.operand() }),
    ("litsumgeq", ("V,K,c", &[P::List, P::MatchingConstants, P::Constant]), |a| pairwise(a, Equal, 0, None)),
    ("hamming", VWC, |a| pairwise(a, Unequal, 0, None)),
    ("not-hamming", VWC, |a| not(pairwise(a, Unequal, 0, None))),
    ("watchvecneq", VW, |a| pairwise(a, Unequal, 0, Some(1))),
    ("watchvecexists_less", VW, |a| pairwise(a, AtMost, -1, Some(1))),
    ("lexleq lexleq[rv] lexleq[quick]", VW, |a| Constraint::Lex { left: a.list(), right: a.list(), strict: false }),
    ("lexless lexless[quick]", VW, |a| Constraint::Lex { left: a.list(), right: a.list(), strict: true }),
    ("table gacschema lighttable mddc str2plus", VT, table),
    ("negativetable negativemddc", VT, |a| not(table(a))),
    ("haggisgac haggisgac-stable shortstr2", ("V,S", &[P::List, P::ShortTable]), short_table),
    ("shortctuplestr2", ("V,S", &[P::List, P::ShortTableWithChoices]), short_table),
    ("w-literal", XC, literal),
    ("w-notliteral", XC, |a| not(literal(a))),
    ("w-inset", XK, in_set),
    ("w-notinset", XK, |a| not(in_set(a))),
    ("w-inrange", X_RANGE, in_ranges),
    ("w-notinrange", X_RANGE, |a| not(in_ranges(a))),
    ("w-inintervalset", ("x,[a,b,c,d,...]", &[P::Operand, P::Ranges]), in_ranges),
    ("frameupdate", FRAME, |a| {
        let source = a.list();
        let target = a.list();
        let source_drops = a.list();
        let target_drops = a.list();
        let block = a.constant() as usize;
        Constraint::FrameUpdate(Box::new(FrameUpdate { source, target, source_drops, target_drops, block }))
    }),
    ("watched-or", CS, |a| Constraint::Or(a.constraints())),
    ("watched-and", CS, |a| Constraint::And(a.constraints())),
    ("reify", CB, |a| reify(a.constraint(), a)),
    ("reifyimply reifyimply-quick", CB, |a| Constraint::Imply(Box::new(a.constraint()), a.operand())),
    ("check[assign] check[gsa] forwardchecking", ("C", &[P::Constraint]), Arguments::constraint),
    ("__reify_eq", XYB, |a| reify(compare(a, Equal, 0), a)),
    ("__reify_diseq", XYB, |a| reify(compare(a, Unequal, 0), a)),
    ("__reify_minuseq", XYB, |a| reify(opposite(a), a)),
];

fn not(inner: Constraint) -> Constraint {
    Constraint::Not(Box::new(inner))
}

fn reify(inner: Constraint, a: &mut Arguments) -> Constraint {
    Constraint::Reify(Box::new(inner), a.operand())
}

fn compare(a: &mut Arguments, relation: Relation, offset: i64) -> Constraint {
    Constraint::Compare { left: a.operand(), relation, right: a.operand(), offset }
}

fn opposite(a: &mut Arguments) -> Constraint {
    Constraint::Opposite(a.operand(), a.operand())
}

fn function(a: &mut Arguments, operation: Operation) -> Constraint {
    Constraint::Function(operation, [a.operand(), a.operand(), a.operand()])
}

fn sum(weights: Option<Box<[i64]>>, a: &mut Arguments, relation: Relation) -> Constraint {
    Constraint::Sum { weights, terms: a.list(), relation, total: a.operand() }
}

fn element(a: &mut Arguments, first: i8, zero_outside: bool) -> Constraint {
    Constraint::Element {
        list: a.shared_list(),
        index: a.operand(),
        result: a.operand(),
        first,
        zero_outside,
    }
}

fn occurrence(a: &mut Arguments, relation: Relation) -> Constraint {
    Constraint::Occurrences { list: a.list(), relation, counts: Box::new([(a.constant(), a.operand())]) }
}

/// Without `least`, the call's last argument gives it.
fn pairwise(a: &mut Arguments, relation: Relation, offset: i8, least: Option<i64>) -> Constraint {
    let left = a.list();
    let right = a.list();
    Constraint::Pairwise { left, relation, right, offset, least: least.unwrap_or_else(|| a.constant()) }
}

fn table(a: &mut Arguments) -> Constraint {
    Constraint::Table { list: a.list(), table: a.table() }
}

fn short_table(a: &mut Arguments) -> Constraint {
    Constraint::ShortTable { list: a.list(), table: a.short_table() }
}

fn literal(a: &mut Arguments) -> Constraint {
    Constraint::InSet(a.operand(), Domain::single(a.constant()))
}

fn in_set(a: &mut Arguments) -> Constraint {
    Constraint::InSet(a.operand(), Domain::from_values(a.constants()))
}

fn in_ranges(a: &mut Arguments) -> Constraint {
    Constraint::InSet(
        a.operand(),
        Domain::from_intervals(a.constants().chunks(2).map(|ends| (ends[0], ends[1]))),
    )
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::support::limits::{self, with_commas};

    const PAGE: &str = include_str!("../../docs/language.md");

    #[test]
    fn the_language_page_lists_exactly_the_82_constraints() {
        let section = PAGE.split("\n## ").find(|section| section.starts_with("Constraints")).unwrap();
        let first_cells = section
            .lines()
            .filter(|line| line.starts_with("| `"))
            .map(|line| line.split(" | ").next().unwrap());
        let listed: BTreeSet<String> =
            first_cells.flat_map(|cell| cell.split('`').skip(1).step_by(2)).map(str::to_owned).collect();
        assert_eq!(listed, specs().iter().map(Spec::signature).collect());
        assert_eq!(listed.len(), 82);
        assert!(
            SYNONYMS
                .iter()
                .all(|(synonym, name)| PAGE.contains(&format!("`{synonym}`")) && find(name).is_some())
        );
    }

    #[test]
    fn the_language_page_states_every_limit() {
        let counts = [limits::NESTING, limits::LISTED_VALUES, limits::ERRORS].map(|limit| limit as u64);
        for limit in counts.into_iter().chain([
            limits::VARIABLES,
            limits::FLAT_OPERANDS,
            limits::EXPANDED_TERMS,
            limits::LISTING_STEPS,
        ]) {
            assert!(PAGE.contains(&format!("| {} |", with_commas(limit))), "{limit}");
        }
        assert!(PAGE.contains(&format!("| {} GiB |", limits::TEXT_BYTES >> 30)));
    }
}

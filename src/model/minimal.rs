//! The question of `--minimal`: which subset-minimal sets of some flags are 1 in a solution?

use rustc_hash::{FxHashMap, FxHashSet};

use super::text::joined;
use super::{Constraint, Domain, Model, Operand, Relation, Stated, VarOrder, VariableHeuristic};
use crate::error::Error;
use crate::syntax::{Span, clipped, closest};

/// Asks for one solution for each subset-minimal set of ones in a Boolean variable, matrix or alias.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Minimal {
    /// The name of the flags.
    pub name: String,
    /// Only sets of up to so many flags are wanted.
    pub most_size: Option<usize>,
}

impl Minimal {
    /// The sets of ones in `name`, of up to `most_size` flags if that is given.
    pub fn new(name: &str, most_size: Option<usize>) -> Self {
        Self { name: name.to_owned(), most_size }
    }
}

/// A [`Minimal`] that has been found to fit a model.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FlagSets {
    /// None stands twice, and none is a constant.
    pub flags: Vec<Operand>,
    pub most_size: usize,
}

/// Some of the flags, in their order.
pub type FlagSet = Vec<Operand>;

impl FlagSets {
    pub fn new(model: &Model, Minimal { name, most_size }: &Minimal) -> Result<Self, Error> {
        let shown = clipped(name);
        let refuse = |cause: String| Err(Error::unsuitable(format!("--minimal {shown}: {cause}")));
        if model.search.objective.is_some() {
            let file = model.source.name();
            return refuse(format!(
                "{file} has an objective, so its answer is an optimum. --no-objective takes the model without it"
            ));
        }
        let Some((_, mut flags)) = model.named_lists().find(|(own, _)| own == name) else {
            let advice = closest(name, model.named_lists().map(|(own, _)| own));
            return refuse(format!(
                "there is no such variable or alias{}",
                advice.map_or(String::new(), |advice| format!("; {advice}"))
            ));
        };
        let is_flag =
            |flag: &Operand| flag.var().is_some_and(|var| model.domain(var).is_subset(&Domain::range(0, 1)));
        if let Some(&other) = flags.iter().find(|flag| !is_flag(flag)) {
            let values = model.operand_domain(other);
            return refuse(format!("it is not Boolean, since {} takes {values}", model.operand_name(other)));
        }
        let mut seen = FxHashSet::default();
        flags.retain(|&flag| seen.insert(flag));
        Ok(Self { most_size: most_size.unwrap_or(usize::MAX).min(flags.len()), flags })
    }

    pub fn set_in(&self, values: &[i64]) -> FlagSet {
        self.flags.iter().copied().filter(|flag| flag.value(values) == 1).collect()
    }

    /// The model whose solutions have at most `size` flags set, and contain none of `sets`. The flags tell them apart.
    pub fn restricted(&self, model: &Model, size: usize, sets: &[FlagSet]) -> Model {
        let span = self
            .flags
            .iter()
            .find_map(|flag| flag.var())
            .map_or(Span::default(), |var| model.declaration(var).name);
        let at_most = |list: &[Operand], most: i64| {
            let counts = Box::new([(1, Operand::Constant(most))]);
            Stated {
                constraint: Constraint::Occurrences { list: list.into(), relation: Relation::AtMost, counts },
                span,
            }
        };
        let mut restricted = model.copy();
        restricted.constraints.push(at_most(&self.flags, size as i64));
        restricted.constraints.extend(sets.iter().map(|set| at_most(set, set.len() as i64 - 1)));
        let (operands, heuristic) = (self.flags.clone(), VariableHeuristic::Static);
        restricted.search.orders =
            vec![VarOrder { auxiliary: false, heuristic, operands, directions: Vec::new() }];
        restricted
    }

    /// The name of the variable, matrix or alias that the flags are, if they are one.
    pub fn name<'m>(&self, model: &'m Model) -> Option<&'m str> {
        model.named_lists().find(|(_, cells)| *cells == self.flags).map(|(name, _)| name)
    }
}

/// Two of `sets` of which the first lies within the second, or is the same.
pub fn nested_pair(sets: &[FlagSet]) -> Option<(usize, usize)> {
    let mut by_first: FxHashMap<Option<&Operand>, Vec<usize>> = FxHashMap::default();
    for (index, set) in sets.iter().enumerate() {
        by_first.entry(set.first()).or_default().push(index);
    }
    sets.iter().enumerate().find_map(|(outer, set)| {
        let mut candidates =
            set.iter().map(Some).chain([None]).filter_map(|first| by_first.get(&first)).flatten();
        let inner =
            candidates.find(|&&inner| inner != outer && sets[inner].iter().all(|flag| set.contains(flag)))?;
        Some((*inner, outer))
    })
}

/// What to call each flag: by an alias of its own if it has one, and else by its name.
pub struct FlagNames(FxHashMap<Operand, String>);

impl FlagNames {
    pub fn new(model: &Model, flags: &[Operand]) -> Self {
        let mut names: FxHashMap<_, _> = flags.iter().map(|&flag| (flag, model.operand_name(flag))).collect();
        for alias in model.aliases.iter().rev().filter(|alias| alias.shape.is_empty()) {
            if let Some(name) = names.get_mut(&alias.cells[0]) {
                model.source.slice(alias.name).clone_into(name);
            }
        }
        Self(names)
    }

    pub fn of<'a>(&'a self, set: &'a [Operand]) -> impl Iterator<Item = &'a str> {
        set.iter().map(|flag| self.0[flag].as_str())
    }

    /// As `ab[3] ab[17]`.
    pub fn line(&self, set: &[Operand]) -> String {
        if set.is_empty() { "(no flag)".to_owned() } else { joined(self.of(set), " ") }
    }
}

impl Model {
    /// Each declaration and alias, with its cells.
    pub(crate) fn named_lists(&self) -> impl Iterator<Item = (&str, Vec<Operand>)> {
        let declared = self
            .declarations
            .iter()
            .map(|declared| (declared.name, declared.vars().map(Operand::Var).collect()));
        let aliased = self.aliases.iter().map(|alias| (alias.name, alias.cells.clone()));
        declared.chain(aliased).map(|(name, cells)| (self.source.slice(name), cells))
    }

    pub(super) fn copy(&self) -> Self {
        Self {
            source: self.source.clone(),
            end_marker: self.end_marker,
            declarations: self.declarations.clone(),
            aliases: self.aliases.clone(),
            owners: self.owners.clone(),
            zero_one: self.zero_one.clone(),
            constraints: self.constraints.clone(),
            search: self.search.clone(),
        }
    }
}

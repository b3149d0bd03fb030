//! Turns a stream of statements into a [`Model`], gathering every error that can be trusted.

use std::sync::Arc;

use super::flat_size::FlatSize;
use super::scope::Namespace;
use super::shared_lists::SharedLists;
use super::{Call, Domain, Model, Objective, Operand, SearchSection, ShortTable, Stated, Table, VarOrder};
use crate::support::limits::ERRORS;
use crate::support::threads::map_in_order;
use crate::syntax::ast::{DeclaredValues, Expr, ExprKind, Name, Numeral, Statement};
use crate::syntax::{Fault, InvalidModel, Section, Source, Span, Statements, clipped, for_each_item};

/// A thread reads about this much text at a time.
pub const PIECE_BYTES: usize = 16 << 10;

/// How long sections are shared among threads. It changes no model and no error.
#[derive(Clone, Copy)]
pub struct Sharing {
    pub threads: usize,
    pub piece_bytes: usize,
}

pub fn model(source: Source, sharing: Sharing) -> Result<Model, InvalidModel> {
    let state = |call: Call, span| Stated { constraint: call.into_constraint(), span };
    let text = source.text();
    let is_shared = sharing.threads > 1 && text.len() > 2 * sharing.piece_bytes;
    // A fault in a piece may come of a wrong cut. Reading straight through tells, and finds all errors in order.
    let shared = if is_shared { resolve_in_pieces(text, sharing, state).ok() } else { None };
    let Resolved { resolver, constraints, end_marker } = match shared {
        Some(resolved) => resolved,
        None => resolve(text, Resolver::sharing_lists(), state)
            .map_err(|faults| InvalidModel::new(&source, faults))?,
    };
    let Resolver { scope: Namespace { declarations, aliases, .. }, search, .. } = resolver;
    let owners = declarations
        .iter()
        .zip(0..)
        .flat_map(|(declared, index)| declared.vars().map(move |_| index))
        .collect();
    let zero_one = declarations
        .iter()
        .flat_map(|declared| declared.vars().map(|_| declared.domain.intervals() == [(0, 1)]))
        .collect();
    Ok(Model { source, end_marker, declarations, aliases, owners, zero_one, constraints, search })
}

/// The calls in the source of a model that has resolved before.
pub fn calls(source: &Source) -> Vec<Call> {
    resolve(source.text(), Resolver::default(), |call, _| call)
        .expect("the same text resolves again")
        .constraints
}

struct Resolved<'a, T> {
    resolver: Resolver<'a>,
    constraints: Vec<T>,
    end_marker: usize,
}

/// Stops at the first fault.
fn resolve_in_pieces<T: Send>(
    text: &str,
    sharing: Sharing,
    keep: impl Fn(Call, Span) -> T + Sync,
) -> Result<Resolved<'_, T>, Fault> {
    let mut resolver = Resolver::sharing_lists();
    let mut flat_size = FlatSize::new(text);
    let mut statements = Statements::new(text);
    let mut constraints = Vec::new();
    let mut threads = vec![(); sharing.threads];
    while let Some(statement) = statements.next() {
        let statement = statement?;
        flat_size.admit(&statement)?;
        resolver.statement(statement, &mut |call, span| constraints.push(keep(call, span)))?;
        let Some(section) = statements.section() else { continue };
        let pieces = statements.skip_section(sharing.piece_bytes);
        let read = |number: usize| Statements::piece(text, section, pieces[number]);
        if section == Section::Variables {
            let lines = |piece: &Span| {
                memchr::memchr_iter(b'\n', &text.as_bytes()[piece.start()..piece.end()]).count()
            };
            // No declaration is shorter than `BOOL b` and its line end.
            let most_names = |piece: &Span| lines(piece).min((piece.end() - piece.start()) / 7);
            resolver.scope.reserve(pieces.iter().map(most_names).sum());
            let parse = |(): &mut (), number| read(number).collect::<Result<Vec<_>, _>>();
            map_in_order(&mut threads, pieces.len(), parse, |declarations| {
                for declaration in declarations? {
                    flat_size.admit(&declaration)?;
                    resolver.statement(declaration, &mut |_, _| {})?;
                }
                Ok(())
            })?;
            continue;
        }
        // Constraints declare nothing, so they can be resolved side by side too.
        let resolve_one = |statement: Result<Statement, Fault>| {
            let statement = statement?;
            flat_size.admit_uses(&statement)?;
            let Statement::Constraint(call) = statement else {
                unreachable!("a piece has no section marker")
            };
            let span = call.span;
            Ok(keep(resolver.scope.call(call)?, span))
        };
        let resolve_piece =
            |(): &mut (), number| read(number).map(resolve_one).collect::<Result<Vec<_>, Fault>>();
        map_in_order(&mut threads, pieces.len(), resolve_piece, |piece| {
            constraints.extend(piece?);
            Ok(())
        })?;
    }
    Ok(Resolved { resolver, constraints, end_marker: statements.end_marker() })
}

fn resolve<'a, T>(
    text: &'a str,
    mut resolver: Resolver<'a>,
    keep: impl Fn(Call, Span) -> T,
) -> Result<Resolved<'a, T>, Vec<Fault>> {
    let mut constraints = Vec::new();
    let keep = &mut |call, span| constraints.push(keep(call, span));
    let mut flat_size = FlatSize::new(text);
    let mut statements = Statements::new(text);
    let mut faults = Vec::new();
    for statement in statements.by_ref() {
        let declared = statement.as_ref().ok().and_then(Statement::declared_name);
        if let Some(fault) = statement.as_ref().ok().and_then(|statement| flat_size.admit(statement).err()) {
            faults.push(fault);
            break;
        }
        let Err(fault) = statement.and_then(|statement| resolver.statement(statement, keep)) else {
            continue;
        };
        faults.push(fault);
        // Every use of a name that failed to be declared would be a false alarm.
        if faults.len() == ERRORS || declared.is_some_and(|name| !resolver.scope.knows(name.text)) {
            break;
        }
    }
    if !faults.is_empty() {
        return Err(faults);
    }
    Ok(Resolved { resolver, constraints, end_marker: statements.end_marker() })
}

#[derive(Default)]
struct Resolver<'a> {
    scope: Namespace<'a>,
    search: SearchSection,
    /// Rows that a `PRINT ALL` has put aside. As in Minion, a later `PRINT` brings them back.
    hidden_rows: Vec<Vec<Operand>>,
}

impl<'a> Resolver<'a> {
    fn sharing_lists() -> Self {
        let mut resolver = Self::default();
        resolver.scope.shared_lists = Some(SharedLists::default());
        resolver
    }

    fn statement(&mut self, statement: Statement<'a>, keep: &mut dyn FnMut(Call, Span)) -> Result<(), Fault> {
        match statement {
            Statement::Constraint(call) => {
                let span = call.span;
                keep(self.scope.call(call)?, span);
            }
            Statement::Declare { name, shape, kind, values } => {
                // Declared even with a bad domain, so that its uses can still be checked.
                let domain = domain(&values);
                let stand_in = || Domain::range(0, 1);
                self.scope.declare(
                    name,
                    &shape,
                    kind,
                    domain.as_ref().map_or_else(|_| stand_in(), Domain::clone),
                )?;
                domain?;
            }
            Statement::Alias { name, shape, value } => self.scope.alias(name, &shape, &value)?,
            Statement::Table { name, rows, arity, values } => self.table(name, rows, arity, values)?,
            Statement::ShortTable { name, count, rows } => {
                if count.value != rows.len() as i64 {
                    let message = format!("{} rows are announced, but {} follow", count.value, rows.len());
                    return Err(Fault::new(count.span, message));
                }
                let table = Arc::new(ShortTable::new(name.text.to_owned(), rows));
                first_of_its_name(name, self.scope.short_tables.insert(name.text, table))?;
            }
            Statement::VarOrder { auxiliary, heuristic, list } => {
                // Pushed even if the list is bad, so that its VALORDER is no second error.
                self.search.orders.push(VarOrder {
                    auxiliary,
                    heuristic,
                    operands: Vec::new(),
                    directions: Vec::new(),
                });
                let operands = self.scope.list(&list)?;
                self.search.orders.last_mut().expect("just pushed").operands = operands;
            }
            Statement::ValOrder { directions, span } => match self.search.orders.last_mut() {
                None => return Err(Fault::new(span, "a VALORDER needs a VARORDER before it")),
                Some(order) if order.directions.is_empty() => order.directions = directions,
                Some(_) => return Err(Fault::new(span, "the last VARORDER already has a VALORDER")),
            },
            Statement::Objective { maximise, list, span } => {
                let mut terms = Vec::new();
                self.scope.flatten(&list, &mut terms)?;
                if self.search.objective.is_some() {
                    return Err(Fault::new(list.span, "a model can have only one objective")
                        .help("a list, as in `MINIMISING [a,b]`, is compared lexicographically".to_owned()));
                }
                self.search.objective = Some(Objective { maximise, terms });
                self.search.objective_span = span;
            }
            Statement::PrintAll => self.hidden_rows.extend(self.search.print.take().into_iter().flatten()),
            Statement::PrintNone => _ = self.printed_rows(),
            Statement::Print(rows) => self.print(&rows)?,
            Statement::MutexQueries(list) => self.search.mutex_queries = self.scope.list(&list)?.len() / 4,
            Statement::Hint(list) => _ = self.scope.list(&list)?,
        }
        Ok(())
    }

    fn table(
        &mut self,
        name: Name<'a>,
        rows: Numeral,
        arity: Numeral,
        values: Vec<i64>,
    ) -> Result<(), Fault> {
        if let Some(negative) = [rows, arity].iter().find(|size| size.value < 0) {
            return Err(Fault::new(negative.span, "a table's size cannot be negative"));
        }
        let wanted = i128::from(rows.value) * i128::from(arity.value);
        if wanted != values.len() as i128 {
            let message = format!(
                "{} rows of {} make {wanted} integers, but {} follow",
                rows.value,
                arity.value,
                values.len()
            );
            return Err(Fault::new(Span::new(name.span.start(), arity.span.end()), message)
                .help("the form is `name rows arity`, then rows × arity integers".to_owned()));
        }
        // Rows without columns are all the same row.
        let height = if arity.value == 0 { rows.value.min(1) } else { rows.value } as usize;
        let table = Table::new(Some(name.text.to_owned()), arity.value as usize, height, values);
        first_of_its_name(name, self.scope.tables.insert(name.text, Arc::new(table)))
    }

    fn printed_rows(&mut self) -> &mut Vec<Vec<Operand>> {
        self.search.print.get_or_insert_with(|| std::mem::take(&mut self.hidden_rows))
    }

    /// A list is one row, a whole matrix is its rows, and scalars side by side share a row.
    fn print(&mut self, written: &Expr) -> Result<(), Fault> {
        let items = match &written.kind {
            ExprKind::List(items) => items,
            _ => std::slice::from_ref(written),
        };
        let mut rows: Vec<Vec<Operand>> = Vec::new();
        let mut after_scalar = false;
        for_each_item(items, |item| {
            let mut cells = Vec::new();
            self.scope.flatten(item, &mut cells)?;
            let scalar = self.scope.operand(item).is_ok();
            let whole =
                matches!(&item.kind, ExprKind::Reference(reference) if reference.subscripts.is_empty());
            match (self.scope.matrix_shape(item), rows.last_mut()) {
                (_, Some(row)) if scalar && after_scalar => row.extend(cells),
                (Some([_, .., width]), _) if whole => {
                    rows.extend(cells.chunks((*width).max(1)).map(<[_]>::to_vec))
                }
                _ => rows.push(cells),
            }
            after_scalar = scalar;
            Ok(())
        })?;
        self.printed_rows().extend(rows);
        Ok(())
    }
}

fn first_of_its_name<T>(name: Name, replaced: Option<T>) -> Result<(), Fault> {
    match replaced {
        Some(_) => {
            Err(Fault::new(name.span, format!("the table `{}` is declared twice", clipped(name.text))))
        }
        None => Ok(()),
    }
}

fn domain(values: &DeclaredValues) -> Result<Domain, Fault> {
    match values {
        DeclaredValues::ZeroOrOne => Ok(Domain::range(0, 1)),
        DeclaredValues::Range(low, high) if low.value > high.value => {
            let span = Span::new(low.span.start(), high.span.end());
            Err(Fault::new(span, "this range falls, so it holds no value")
                .help(format!("write the lower bound first: {{{}..{}}}", high.value, low.value)))
        }
        DeclaredValues::Range(low, high) => Ok(Domain::range(low.value, high.value)),
        DeclaredValues::Listed(listed) => match listed.windows(2).find(|pair| pair[0].value >= pair[1].value)
        {
            Some(pair) => Err(Fault::new(pair[1].span, "the values of a SPARSEBOUND must rise strictly")),
            None => Ok(Domain::from_values(listed.iter().map(|item| item.value))),
        },
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    proptest::proptest! {
        #![proptest_config(crate::testing::seeded(1000))]

        /// Line breaks fall anywhere between tokens, so that many cuts are wrong. Some texts lose a character too.
        #[test]
        fn pieces_change_no_model_and_no_error(seed: u64, piece_bytes in 1..40_usize, is_damaged: bool) {
            let mut random = fastrand::Rng::with_seed(seed);
            let mut text = String::new();
            for character in crate::fuzz::Generator::model(seed, 0, &[], true).to_string().chars() {
                if !is_damaged || random.u8(..200) > 0 {
                    text.push(character);
                }
                if "(,[{ ".contains(character) && random.u8(..6) == 0 {
                    text.push_str(["\n", " # *(\n"][random.usize(..2)]);
                }
            }
            let [straight, shared] = [1, 3].map(|threads| {
                let model = model(Source::new("m", text.clone().into()), Sharing { threads, piece_bytes });
                format!("{model:?}")
            });
            proptest::prop_assert_eq!(straight, shared);
        }
    }
}

//! Evaluates the terms in which solvers give an array: stores into a constant one, or a function of the index.

use rustc_hash::FxHashMap;

use crate::smt::tokens::{Tokens, Value};

/// Deeper terms are not read, so that no answer can overflow the stack.
const DEEPEST: usize = 4000;
/// Nor is one cell worked on for longer than this.
const MOST_STEPS: usize = 100_000;

pub enum Tree<'a> {
    Word(&'a str),
    Constant(Value),
    List(Vec<Tree<'a>>),
}

impl<'a> Tree<'a> {
    pub fn parse(text: &'a str) -> Option<Self> {
        let mut open: Vec<Vec<Self>> = vec![Vec::new()];
        for token in Tokens::new(text) {
            let tree = match token {
                "(" if open.len() > DEEPEST => return None,
                "(" => {
                    open.push(Vec::new());
                    continue;
                }
                ")" => Self::List(open.pop()?),
                word => Value::parse(word).map_or(Self::Word(word), Self::Constant),
            };
            open.last_mut()?.push(tree);
        }
        open.pop()?.pop()
    }

    fn items(&self) -> &[Self] {
        if let Self::List(items) = self { items } else { &[] }
    }

    fn word(&self) -> Option<&'a str> {
        if let Self::Word(word) = self { Some(word) } else { None }
    }
}

/// The definitions of a `get-model` reply.
#[derive(Default)]
pub struct Definitions<'a> {
    /// Each with its list of parameters and its body.
    functions: FxHashMap<&'a str, (Tree<'a>, Tree<'a>)>,
}

/// What a local name stands for. An array is looked into only once its index is known.
#[derive(Clone, Copy)]
enum Local<'t, 'a> {
    Value(Value),
    Array(&'t Tree<'a>),
}

struct Evaluation<'t, 'a> {
    definitions: &'t Definitions<'a>,
    locals: Vec<(&'a str, Local<'t, 'a>)>,
    steps: usize,
    depth: usize,
}

impl<'a> Definitions<'a> {
    pub fn add(&mut self, name: &'a str, parameters: &'a str, body: &'a str) {
        if let Some(function) = Tree::parse(parameters).zip(Tree::parse(body)) {
            self.functions.insert(name, function);
        }
    }

    /// The item at `index` of the array that `name` is. `None` if the terms are beyond this reader.
    pub fn item(&self, name: &'a str, index: i64) -> Option<Value> {
        Evaluation { definitions: self, locals: Vec::new(), steps: 0, depth: 0 }
            .value(&self.functions.get(name)?.1, Some(index))
    }
}

impl<'t, 'a> Evaluation<'t, 'a> {
    /// With an `index`, the term is an array, and this is its item there.
    fn value(&mut self, term: &'t Tree<'a>, index: Option<i64>) -> Option<Value> {
        self.steps += 1;
        self.depth += 1;
        let locals = self.locals.len();
        let value =
            (self.steps < MOST_STEPS && self.depth < DEEPEST).then(|| self.unguarded(term, index)).flatten();
        self.locals.truncate(locals);
        self.depth -= 1;
        value
    }

    fn number(&mut self, term: &'t Tree<'a>) -> Option<i64> {
        match self.value(term, None)? {
            Value::Integer(number) => Some(number),
            Value::Truth(truth) => Some(truth.into()),
            Value::Bits { .. } => None,
        }
    }

    fn apply(&mut self, parameters: &Tree<'a>, body: &'t Tree<'a>, argument: i64) -> Option<Value> {
        let name = parameters.items().first()?.items().first()?.word()?;
        self.locals.push((name, Local::Value(Value::Integer(argument))));
        self.value(body, None)
    }

    fn call(&mut self, name: &str, argument: i64) -> Option<Value> {
        let (parameters, body) = self.definitions.functions.get(name)?;
        self.apply(parameters, body, argument)
    }

    fn unguarded(&mut self, term: &'t Tree<'a>, index: Option<i64>) -> Option<Value> {
        let (head, arguments) = match term {
            Tree::Constant(value) => return Some(*value),
            Tree::Word(name) => {
                return match self.locals.iter().rfind(|(local, _)| local == name)?.1 {
                    Local::Value(value) => Some(value),
                    Local::Array(array) => self.value(array, index),
                };
            }
            Tree::List(items) => items.split_first()?,
        };
        match (head.word(), arguments) {
            // ((as const (Array Int Int)) 0)
            (None, [everywhere]) => self.value(everywhere, None),
            (Some("store"), [array, position, item]) => {
                if Some(self.number(position)?) == index {
                    self.value(item, None)
                } else {
                    self.value(array, index)
                }
            }
            (Some("lambda"), [parameters, body]) => self.apply(parameters, body, index?),
            (Some("_"), [_as_array, function]) => self.call(function.word()?, index?),
            (Some("let"), [bindings, body]) => {
                for binding in bindings.items() {
                    let [name, bound] = binding.items() else { return None };
                    let is_store = bound.items().first().and_then(Tree::word) == Some("store");
                    let local =
                        if is_store { Local::Array(bound) } else { Local::Value(self.value(bound, None)?) };
                    self.locals.push((name.word()?, local));
                }
                self.value(body, index)
            }
            (Some("ite"), [condition, then, otherwise]) => {
                let chosen = if self.number(condition)? == 1 { then } else { otherwise };
                self.value(chosen, index)
            }
            (operator, _) => {
                let numbers: Vec<i64> =
                    arguments.iter().map(|argument| self.number(argument)).collect::<Option<_>>()?;
                self.operate(operator?, &numbers)
            }
        }
    }

    fn operate(&mut self, operator: &str, numbers: &[i64]) -> Option<Value> {
        Some(Value::Truth(match (operator, numbers) {
            ("-", [only]) => return only.checked_neg().map(Value::Integer),
            ("not", [only]) => *only == 0,
            ("and", _) => !numbers.contains(&0),
            ("or", _) => numbers.contains(&1),
            ("=", [a, b]) => a == b,
            ("<=", [a, b]) | (">=", [b, a]) => a <= b,
            ("<", [a, b]) | (">", [b, a]) => a < b,
            (function, [argument]) => return self.call(function, *argument),
            _ => return None,
        }))
    }
}

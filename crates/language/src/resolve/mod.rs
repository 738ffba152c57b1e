//! Checks the names in a formula, and makes a graph of it. No parameter gets its value here.

mod hints;

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use pseudosym_expr::Expr;
use pseudosym_expr::graph::{AXES, Kind, Node, Operation, Span, Special};
use pseudosym_num::{Complex, Real};

use crate::error::{Error, ErrorKind};
use crate::names::{Definition, Names};
use crate::text::condition::Condition;
use crate::text::formula::Formula;
use crate::text::lexer::canonical_name;
use crate::text::parser::Word;

/// The graphs of the definitions and conditions that some formulas need.
#[derive(Clone, Debug, Default)]
pub struct Symbols<R> {
    pub(crate) fields: Vec<String>,
    pub(crate) has_reductions: bool,
    has_means: bool,
    pub(crate) definitions: BTreeMap<String, Expr<R>>,
    /// The two sides of each condition, by its [key](Condition::key).
    pub(crate) conditions: BTreeMap<String, [Expr<R>; 2]>,
}

/// Turns formulas into graphs in which parameters, arrays and definitions are symbols.
#[derive(Debug)]
pub struct Resolver<'a, R> {
    names: &'a Names<R>,
    /// How many axes there are. `None` for a constant, which has no time or definitions either.
    axes: Option<usize>,
    symbols: Symbols<R>,
    /// The index of each field, by its canonical name.
    fields: HashMap<String, usize>,
    /// The definitions that have been named, and may not have a graph yet.
    pending: Vec<&'a str>,
}

impl<'a, R: Real> Resolver<'a, R> {
    pub(crate) fn new(names: &'a Names<R>, axes: Option<usize>, fields: &[&str]) -> Self {
        let indices = fields
            .iter()
            .map(|field| canonical_name(field))
            .zip(0..)
            .collect();
        let fields = fields.iter().map(|&field| field.into()).collect();
        Self {
            fields: indices,
            names,
            axes,
            symbols: Symbols {
                fields,
                ..Symbols::default()
            },
            pending: Vec::new(),
        }
    }

    /// Lets formulas make one number of a field, by `maximum` or `minimum` too, and sets each such call aside.
    #[must_use]
    pub fn with_reductions(mut self) -> Self {
        self.symbols.has_reductions = true;
        self
    }

    /// Lets formulas take a mean over time, and sets each such call aside.
    #[must_use]
    pub fn with_means(mut self) -> Self {
        self.symbols.has_means = true;
        self
    }

    /// The graph of a formula.
    ///
    /// # Errors
    /// An unknown name, a function with the wrong number of arguments, or a number out of range.
    pub fn resolve(&mut self, formula: &Formula) -> Result<Expr<R>, Error> {
        let expr = self.formula(formula, None)?;
        self.complete().map(|()| expr)
    }

    /// Resolves a definition, which need not be used, or else the conditions of a field.
    ///
    /// # Errors
    /// As [`Resolver::resolve`].
    pub fn include(&mut self, name: &'a str) -> Result<(), Error> {
        self.pending.push(name);
        self.complete()
    }

    /// What a [`Binder`](crate::Binder) needs beside the graphs.
    pub fn finish(self) -> Symbols<R> {
        self.symbols
    }

    /// Resolves all that is pending. A list, unlike a recursion, is safe from a cycle of definitions.
    fn complete(&mut self) -> Result<(), Error> {
        while let Some(name) = self.pending.pop() {
            if self.symbols.definitions.contains_key(name) {
                continue;
            }
            if let Some(Definition::Formula(formula)) = self.names.definitions.get(name) {
                let expr = self.formula(formula, Some(name))?;
                self.symbols.definitions.insert(name.into(), expr);
            }
            let all = self.names.conditions.iter();
            for ((_, axis), ends) in all.filter(|entry| entry.0.0 == name) {
                for (end, conditions) in ends.iter().enumerate() {
                    for (
                        key,
                        Condition {
                            sides: [left, right],
                        },
                    ) in Condition::keys(name, *axis, end, conditions.len()).zip(conditions)
                    {
                        if !self.symbols.conditions.contains_key(&key) {
                            let sides = [
                                self.formula(left, Some(&key))?,
                                self.formula(right, Some(&key))?,
                            ];
                            self.symbols.conditions.insert(key, sides);
                        }
                    }
                }
            }
        }
        Ok(())
    }

    fn formula(&mut self, formula: &Formula, definition: Option<&str>) -> Result<Expr<R>, Error> {
        let (mut stack, shared) = (Vec::<Expr<R>>::new(), definition.map(Arc::from));
        let has_symbol = formula
            .functions()
            .iter()
            .any(|name| ["random", "multiplier"].contains(name));
        for (word, span) in &formula.postfix {
            let (kind, count) = match word {
                Word::Name(name)
                    if name == "k"
                        && has_symbol
                        && !self.axes().is_empty()
                        && self.name(name).is_none() =>
                {
                    let squares = (0..self.axes().len()).map(|axis| {
                        Node::make(Kind::Wavenumber(axis), Vec::new(), span.clone())
                            .edited(|node| node.definition = shared.clone())
                            .powi(2)
                    });
                    stack.extend(squares.reduce(|a, b| a + b));
                    (Ok(Kind::Apply(Operation::Sqrt)), 1)
                }
                Word::Apply(name, count) if let Some((special, order)) = Special::named(name) => {
                    let arguments = self
                        .special(name, *count, order, span)
                        .map_err(|error| error.in_definition(definition));
                    match arguments.map(|()| order)? {
                        None => stack
                            .last_chunk_mut()
                            .into_iter()
                            .for_each(|[order, argument]| std::mem::swap(order, argument)),
                        Some(order) => stack.extend(
                            special
                                .has_order()
                                .then(|| R::from_int(order.into()).into()),
                        ),
                    }
                    (
                        Ok(Kind::Apply(Operation::Special(special))),
                        1 + usize::from(special.has_order()),
                    )
                }
                Word::Number(digits) => (decimal(digits, span).map(Kind::Constant), 0),
                Word::Name(name) => (
                    self.name(name).ok_or_else(|| self.unknown_name(name, span)),
                    0,
                ),
                Word::Apply(name, count) => (self.call(name, *count, span), *count),
            };
            let kind = kind.map_err(|error| error.in_definition(definition))?;
            let expr = Node::make(kind, stack.split_off(stack.len() - count), span.clone());
            stack.push(expr.edited(|node| node.definition = shared.clone()));
        }
        Ok(stack.pop().expect("a formula is not empty"))
    }

    fn axes(&self) -> &'static [&'static str] {
        &AXES[..self.axes.unwrap_or(0)]
    }

    fn name(&mut self, name: &str) -> Option<Kind<R>> {
        let known = self.names.spelling(name);
        if let Some(&field) = self.fields.get(&canonical_name(name)) {
            return Some(Kind::Field(field));
        } else if let Some(parameter) =
            known.filter(|&known| self.names.parameters.contains_key(known))
        {
            return Some(Kind::Symbol(parameter.into()));
        } else if let Some(definition) = self.axes.and(known) {
            self.pending.push(definition);
            return Some(Kind::Symbol(definition.into()));
        }
        match name {
            "i" => Some(Kind::Constant(Complex::i())),
            "pi" | "π" => Some(Kind::Constant(R::PI().into())),
            "e" => Some(Kind::Constant(R::E().into())),
            "t" => self.axes.map(|_| Kind::Time),
            _ => {
                let axis = |name| self.axes().iter().position(|&axis| axis == name);
                let wavenumber = || name.strip_prefix('k').and_then(axis).map(Kind::Wavenumber);
                axis(name).map(Kind::Coordinate).or_else(wavenumber)
            }
        }
    }

    /// Checks a call of a special function with this `count` of arguments. Many of their names are usual for parameters.
    fn special(
        &self,
        name: &str,
        count: usize,
        order: Option<u8>,
        span: &Span,
    ) -> Result<(), Error> {
        let (message, remedy) =
            if self.names.spelling(name).is_some() || self.fields.contains_key(name) {
                let function = if name == "gamma" {
                    "write `tgamma(…)`"
                } else {
                    "rename yours"
                };
                (
                    format!("`{name}` is a name of yours, and a function too"),
                    format!("for a product, write `{name}*(…)`; for the function, {function}"),
                )
            } else if count == 1 + usize::from(order.is_none()) {
                return Ok(());
            } else if order.is_none() {
                (
                    format!("`{name}` takes 2 arguments"),
                    format!("write `{name}(order, a)`"),
                )
            } else {
                (
                    format!("`{name}` takes 1 argument"),
                    format!("write `{name}(a)`"),
                )
            };
        Err(Error::new(ErrorKind::Syntax, span, message, remedy))
    }

    /// The function or the operator of this name, with this `count` of operands.
    fn call(&self, name: &str, count: usize, span: &Span) -> Result<Kind<R>, Error> {
        let (axes, has_reductions) = (self.axes(), self.symbols.has_reductions);
        // Those that the binder makes something else of, with the arguments that they take.
        let arguments = match name {
            "dt" if count == 1 => Some((true, String::new())),
            "time_mean" if self.symbols.has_means => Some((count == 1, "f".into())),
            "maximum" | "minimum" if has_reductions => Some((count == 1, "f".into())),
            "integral" | "mean" if !axes.is_empty() && (has_reductions || count != 1) => Some((
                (1..=1 + axes.len()).contains(&count),
                format!("f)`, or along some axes `{name}(f, x"),
            )),
            "at" if !axes.is_empty() => {
                Some((count == 1 + axes.len(), format!("f, {}", axes.join(", "))))
            }
            "random" if !axes.is_empty() => Some((count == 2, "seed, spectrum".into())),
            _ => None,
        };
        if let Some((fits, arguments)) = arguments {
            let message = match name {
                _ if fits => return Ok(Kind::Symbol(name.into())),
                "at" => "`at` takes a formula, and then a coordinate for each axis".into(),
                "random" => "`random` takes 2 arguments".into(),
                "integral" | "mean" => format!("`{name}` takes 1 argument, and then any axes"),
                _ => format!("`{name}` takes 1 argument"),
            };
            return Err(Error::new(
                ErrorKind::Syntax,
                span,
                message,
                format!("write `{name}({arguments})`"),
            ));
        }
        let operation =
            Operation::named(name, count).ok_or_else(|| self.unknown_function(name, span))?;
        let (name, is_spatial) = (
            operation.name(),
            operation.is_nonlocal() || operation == Operation::Noise,
        );
        let (message, remedy) = match (self.axes, operation.axis()) {
            (None, _) if is_spatial => (
                format!("`{name}` needs the grid, but a constant is needed here"),
                "use it in a field's formulas",
            ),
            (Some(0), _) if is_spatial => (
                format!("`{name}` needs a domain, but there is none"),
                "add one, such as `domain.x = { range = [0, 1], points = 64 }`",
            ),
            (Some(axes), Some(axis)) if axis >= axes => (
                format!("`{name}` needs an axis {}, but there is none", AXES[axis]),
                "add that axis to the domain",
            ),
            _ => return Ok(Kind::Apply(operation)),
        };
        Err(Error::new(ErrorKind::Name, span, message, remedy))
    }
}

fn decimal<R: Real>(digits: &str, span: &Span) -> Result<Complex<R>, Error> {
    let value = R::from_decimal(digits)
        .ok()
        .filter(|value| value.is_finite());
    value.map(Complex::from).ok_or_else(|| {
        let remedy = "numbers reach from about 1e-308 to 1e308; rescale the problem";
        Error::new(
            ErrorKind::Value,
            span,
            "this number is out of range",
            remedy,
        )
    })
}

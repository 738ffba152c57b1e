//! The search for the method of least effective error.

mod search;

use std::ops::ControlFlow;
use std::str::FromStr;
use std::sync::atomic::{AtomicUsize, Ordering};

use pseudosym_core::{Complex, DoubleDouble, Form, Method, Table, coeffs};
use rayon::prelude::*;
use search::Search;

use crate::Card;

const MOST_STAGES: usize = 100;
const MOST_STARTS: usize = 10_000_000;

/// The kind of weights to search among.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Weights {
    /// `symmetric`: complex, and the same backwards. The order holds without projection.
    Symmetric,
    /// `conjugate`: complex, and conjugate backwards. The order is that after projection.
    Conjugate,
    /// `real`: real, and the same backwards.
    Real,
}

impl FromStr for Weights {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text.trim().to_ascii_lowercase().as_str() {
            "symmetric" | "palindromic" => Ok(Self::Symmetric),
            "conjugate" | "symmetric-conjugate" => Ok(Self::Conjugate),
            "real" => Ok(Self::Real),
            _ => Err(Error::Request(format!(
                "unknown symmetry `{text}`; the choices are: symmetric, conjugate, real"
            ))),
        }
    }
}

/// What to search for.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Request {
    /// The order, an even number: up to 14 for a composition, and 10 for a splitting.
    pub order: u32,
    /// The steps of a composition, or the pairs of flows of a splitting. At most 100.
    pub stages: usize,
    /// The kind of weights. By default they are conjugate.
    pub weights: Weights,
    /// What the weights weigh. By default the method is a composition.
    pub form: Form,
    /// The bounds in degrees on the |argument| of the weights of A and of B. By default 180, which is none.
    /// For uₜ = α∆u as A, the first is 90° − |arg α|.
    pub max_arguments: [f64; 2],
    /// The seed of the random starts, by default 0. The same seed gives the same result, on any
    /// number of threads.
    pub seed: u64,
    /// How many random tables to start from. By default 3000, or 10 000 for real weights, of which fewer lead anywhere.
    pub starts: Option<usize>,
}

impl Request {
    /// A request for this `order` and this many `stages`, with the defaults.
    pub fn new(order: u32, stages: usize) -> Self {
        Self {
            order,
            stages,
            weights: Weights::Conjugate,
            form: Form::Composition,
            max_arguments: [180.0; 2],
            seed: 0,
            starts: None,
        }
    }

    /// How many random tables the search starts from.
    pub fn starts(&self) -> usize {
        self.starts.unwrap_or(if self.weights == Weights::Real {
            10_000
        } else {
            3000
        })
    }

    fn check(&self) -> Result<(), Error> {
        let highest = if self.form == Form::Composition {
            14
        } else {
            10
        };
        Err(Error::Request(match self {
            Self { order, .. } if order % 2 == 1 || !(2..=highest).contains(order) => format!("the order is {order}, but must be even, from 2 to {highest}"),
            Self { stages, .. } if !(1..=MOST_STAGES).contains(stages) => format!("there are {stages} stages, but must be from 1 to {MOST_STAGES}"),
            Self { starts: Some(starts), .. } if !(1..=MOST_STARTS).contains(starts) => format!("there are {starts} starts, but must be from 1 to {MOST_STARTS}"),
            _ if !self.max_arguments.iter().all(|bound| (0.0..=180.0).contains(bound)) => "a bound on the argument must be from 0 to 180 degrees".into(),
            _ if self.weights == Weights::Real && self.order > 2 && self.max_arguments != [180.0; 2] => {
                "real weights above order 2 go backwards in both parts, so they meet no bound on the argument; ask for complex ones".into()
            }
            _ => return Ok(()),
        }))
    }
}

/// What a search has found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Design {
    /// The best method, in 32 digits. Its order may be above the one asked for. It displays as the text of a method's file.
    pub table: Table<DoubleDouble>,
    /// The effective error of the best method, as its [`Card`] gives it.
    pub effective_error: f64,
    /// How many starts led to a method, and how many to this one. If few did, more starts may find a better one.
    pub successes: [usize; 2],
}

/// Why a search has no result.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum Error {
    /// A request out of range.
    #[error("{0}")]
    Request(String),
    /// Too few stages for the order.
    #[error(
        "these stages have {unknowns} free weights, but the order has {conditions} conditions; ask for more stages"
    )]
    #[non_exhaustive]
    TooFewStages { unknowns: usize, conditions: usize },
    /// No start led to a method.
    #[error(
        "none of {starts} starts led to such a method; try more stages or more starts, or widen any bound on the argument"
    )]
    #[non_exhaustive]
    NothingFound { starts: usize },
    /// The observer has ended the search.
    #[error("interrupted")]
    Interrupted,
    /// The best method could not be polished.
    #[error(transparent)]
    Coefficients(#[from] coeffs::Error),
}

/// Searches for the method of least effective error, on all threads of rayon's current pool.
///
/// # Errors
/// A request out of range, or a search that finds nothing.
pub fn design(request: &Request) -> Result<Design, Error> {
    design_observed(request, |_| ControlFlow::Continue(()))
}

/// Searches as [`design`] does, and tells the `observer` the share that is done after each start.
/// The observer may end the search.
///
/// # Errors
/// As [`design`], or [`Error::Interrupted`].
pub fn design_observed(
    request: &Request,
    observer: impl Fn(f64) -> ControlFlow<()> + Sync,
) -> Result<Design, Error> {
    request.check()?;
    let (search, done) = (Search::new(request)?, AtomicUsize::new(0));
    let attempt = |start: usize| {
        let found = search.descend(start);
        match observer((done.fetch_add(1, Ordering::Relaxed) + 1) as f64 / request.starts() as f64)
        {
            ControlFlow::Continue(()) => found.map(Ok),
            ControlFlow::Break(()) => Some(Err(Error::Interrupted)),
        }
    };
    let mut found: Vec<_> = (0..request.starts())
        .into_par_iter()
        .with_max_len(1)
        .filter_map(attempt)
        .collect::<Result<_, _>>()?;
    found.sort_by(|a, b| a.0.total_cmp(&b.0));
    let outcome = |(error, weights): &(f64, Vec<_>)| {
        let is_same = |other: &&(f64, _)| (other.0 / error - 1.0).abs() < 1e-4;
        let (table, effective_error) = polish(request, weights, *error)?;
        Ok(Design {
            table,
            effective_error,
            successes: [found.len(), found.iter().filter(is_same).count()],
        })
    };
    // At a multiple root, a table may have no digits to be polished from.
    let mut outcomes = found.iter().take(20).map(outcome);
    let first = outcomes.next().ok_or(Error::NothingFound {
        starts: request.starts(),
    })?;
    first.or_else(|error| outcomes.find_map(Result::ok).ok_or(error))
}

/// The table in 32 digits of some `weights` that the search has found with this effective `error`, and that table's own.
fn polish(
    request: &Request,
    weights: &[Complex<f64>],
    error: f64,
) -> Result<(Table<DoubleDouble>, f64), Error> {
    let (Request { form, seed, .. }, starts) = (request, request.starts());
    // The search is right to fewer digits than a float has. With `order = 1`, a table may come near a higher order.
    let lines = String::from_iter(
        weights
            .iter()
            .map(|weight| format!("{:.10} {:+.10}i\n", weight.re, weight.im)),
    );
    let source = format!("pseudosym design, from {starts} starts with seed {seed}");
    let table: Table<_> =
        format!("source = {source}\nform = {form}\norder = 1\n{lines}").parse()?;
    let order = table.orders().order();
    if order < request.order {
        return Err(Error::NothingFound { starts });
    }
    // Free weights may have taken it to a higher order.
    let higher = (order > request.order)
        .then(|| Card::of(&Method::from_table(&table).ok()?).effective_error);
    Ok((
        table.renamed(format!("order{order}-stages{}", request.stages)),
        higher.flatten().unwrap_or(error),
    ))
}

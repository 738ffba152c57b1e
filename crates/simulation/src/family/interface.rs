//! What a family of methods must tell: which problems it takes, what it costs, and how it is built.

use std::fmt::Debug;
use std::sync::Arc;

use pseudosym_core::{Bookmark, FlowError, Steps};
use pseudosym_num::{Complex, Real};
use pseudosym_pde::Transform;

use crate::Error;
use crate::model::{Model, Piece, State};

/// The time loop, with an integrator of any family.
pub type Solver<R> = pseudosym_core::Solver<'static, Complex<R>>;

/// Methods that solve a problem in one way.
#[allow(
    unused_variables,
    reason = "the defaults name their arguments for the reader"
)]
pub trait Family<R: Real>: Debug + Sync {
    /// The method of this name, if that is one of this family's.
    ///
    /// # Errors
    /// A name of this family that asks for the impossible.
    fn method(&self, name: &str) -> Result<Option<Arc<dyn Method<R>>>, Error>;

    /// Names to suggest for one that is unknown.
    fn suggestions(&self, name: &str) -> Vec<String>;

    /// What it offers for a problem that names no method. By default it serves only by name.
    fn bid<'a>(&self, request: &Request<'a, R>) -> Bid<'a, R> {
        Bid::default()
    }

    /// A method that can go on where the chosen one has failed for this `cause`.
    fn rescue(&self, model: &Model<R>, cause: &FlowError) -> Option<Arc<dyn Method<R>>> {
        None
    }

    /// Its rows for `pseudosym methods`: the name, order, work, angle, use and source of each method.
    fn catalogue(&self) -> Vec<[String; 6]> {
        Vec::new()
    }
}

/// One method of a [`Family`].
#[allow(
    unused_variables,
    reason = "the defaults name their arguments for the reader"
)]
pub trait Method<R: Real>: Debug + Send + Sync {
    /// Its name.
    fn name(&self) -> String;

    /// The text by which its family finds it again, if its name does not serve.
    fn key(&self) -> Option<String> {
        None
    }

    /// Its order on a PDE, or the highest that it picks.
    fn order(&self) -> u32;

    /// The cost of a step, where one of Strang's method or one evaluation of N is 1.
    fn work(&self) -> u64;

    /// The bytes of one solver with its state.
    ///
    /// # Errors
    /// If it cannot take this model.
    fn memory(&self, model: &Model<R>, is_fixed: bool) -> Result<f64, Error>;

    /// How many states its history adds to a checkpoint.
    fn history(&self, model: &Model<R>) -> f64 {
        0.0
    }

    /// Whether its state is the modes, and it has an interpolant as accurate as its adaptive steps.
    fn interpolates(&self) -> bool {
        false
    }

    /// Whether its integrator [chooses its adaptive steps](pseudosym_core::Integrator::stride), and needs no advice.
    fn chooses_steps(&self) -> bool {
        false
    }

    /// Whether its steps may be far longer than the fastest decay in the equations.
    fn is_implicit(&self) -> bool {
        false
    }

    /// What each step that it tries costs beyond its flows, in their units.
    fn overhead(&self, model: &Model<R>) -> f64 {
        0.0
    }

    /// Checks that steps of this length are stable.
    ///
    /// # Errors
    /// If they are not.
    fn check_stability(&self, model: &Model<R>, step: f64) -> Result<(), Error> {
        Ok(())
    }

    /// What `pseudosym check` says of it.
    ///
    /// # Errors
    /// If it cannot take this model.
    fn report(&self, model: &Model<R>) -> Result<Report, Error> {
        Ok(Report::new(model, format!("order {}", self.order())))
    }

    /// The way from values to modes and back, if its solver holds the state as modes.
    ///
    /// # Errors
    /// If it cannot take this piece.
    fn transform(&self, model: &Model<R>, piece: &Piece<R>) -> Result<Option<Transform<R>>, Error> {
        Ok(None)
    }

    /// The solver of one piece, which begins at `start` by that piece's clock.
    ///
    /// # Errors
    /// If it cannot take this piece, these steps or this state.
    fn solver(
        &self,
        model: &Model<R>,
        piece: &Piece<R>,
        steps: Steps<R>,
        start: Bookmark<R>,
        state: State<R>,
    ) -> Result<Solver<R>, Error>;
}

/// How a method would solve a problem.
#[derive(Clone, Debug)]
pub struct Report {
    /// Its order, and the cost of a step.
    pub cost: String,
    /// The longest step at which it is stable. `None` if that depends on N alone.
    pub longest_stable_step: Option<f64>,
    /// The parts of the rate of each field of a PDE, each as a label and a formula.
    pub parts: Vec<Vec<[String; 2]>>,
    /// Any more rows, each with its label.
    pub notes: Vec<[String; 2]>,
}

impl Report {
    /// For a method of this `cost` that takes L and N as the discretisation has them.
    pub fn new<R: Real>(model: &Model<R>, cost: String) -> Self {
        let names = &model.equations().names();
        let parts =
            model.whole.split.iter().flat_map(|split| {
                (0..names.len()).map(|field| Self::split(split.parts(field, names)))
            });
        Self {
            cost,
            longest_stable_step: None,
            parts: parts.collect(),
            notes: Vec::new(),
        }
    }

    /// L and N, with their labels.
    pub(crate) fn split([linear, rest]: [String; 2]) -> Vec<[String; 2]> {
        vec![
            ["linear part L".into(), linear],
            ["the rest N".into(), rest],
        ]
    }
}

/// A problem for which a method is sought.
#[derive(Debug)]
pub struct Request<'a, R: Real> {
    /// Its equations.
    pub model: &'a Model<R>,
    /// Its state at the start.
    pub initial: &'a [Complex<R>],
    /// Whether the steps will be fixed.
    pub is_fixed: bool,
}

/// A family's answer to a [`Request`].
#[derive(Debug, Default)]
pub struct Bid<'a, R: Real> {
    /// Its methods for the problem, the best first.
    pub offers: Vec<Offer<'a, R>>,
    /// Why another family would do better.
    pub objection: Option<&'static str>,
}

/// How well a method suits a problem, from the best to the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Merit {
    /// Something in this problem favours it.
    Favoured,
    /// It is the fastest as a rule.
    Usual,
    /// It serves if those do not fit in memory.
    Smaller,
    /// It serves if nothing else fits.
    Smallest,
}

/// One method that a family would use.
pub struct Offer<'a, R: Real> {
    /// How well it suits.
    pub merit: Merit,
    /// Why it is taken, if it is. With none, that is another family's objection.
    pub reason: Option<&'static str>,
    /// Makes the method. No system is built for an offer that is not considered.
    #[allow(clippy::type_complexity, reason = "a name would say no more")]
    pub method: Box<dyn FnOnce() -> Result<Arc<dyn Method<R>>, Error> + 'a>,
}

impl<R: Real> Debug for Offer<'_, R> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Offer")
            .field(&self.merit)
            .finish_non_exhaustive()
    }
}

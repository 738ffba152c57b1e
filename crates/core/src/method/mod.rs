//! A method as a value, apart from any problem and precision.

mod algebra;
mod catalogue;
mod measure;
mod names;
mod properties;
mod recipe;
mod recursion;
mod schedule;
mod tree;

use std::fmt;
use std::sync::Arc;

pub use properties::Properties;
pub(crate) use schedule::{Item, Schedule, Stage};
pub use tree::Action;
use tree::{Node, Weight};

use crate::{Complex, Degree, DoubleDouble, Error, Orders, Real, Table};

/// A splitting or composition method. It runs any [`System`](crate::System), in either precision.
///
/// ```
/// use pseudosym_core::{Degree, Method};
///
/// let method = Method::named("Yoshida6")?.recursive(1)?;
/// assert_eq!(method.name(), "yoshida6-r1");
/// assert_eq!((method.order(), method.work()), (8, 14));
/// assert_eq!(method.orders().pseudo_symmetry(), Degree::UpTo(15));
/// # Ok::<(), pseudosym_core::Error>(())
/// ```
#[derive(Clone)]
pub struct Method {
    name: String,
    source: String,
    root: Arc<Node>,
    general: Claims,
    nystrom: Claims,
    /// The order that the basic step must have.
    basic_order: u32,
    /// The round-off of the precision in which the coefficients were given.
    epsilon: f64,
    /// How the method was built, as text.
    recipe: String,
    /// Whether the root is a processor, a kernel and the processor's inverse.
    is_processed: bool,
    /// The method of which this one is the projection, if it is one.
    unprojected: Option<Arc<Self>>,
}

/// What holds on one class of problems.
#[derive(Clone, Copy, Debug)]
struct Claims {
    unprojected: Orders,
    projected: Orders,
    /// The free error estimate, where it is safe.
    estimate: Option<FreeEstimate>,
}

/// How an error estimate stands to the error.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct FreeEstimate {
    /// The power of τ with which it falls.
    pub power: u32,
    /// The factor that makes the estimate as cautious as those of other methods.
    pub margin: f64,
}

impl FreeEstimate {
    pub(crate) const fn of_power(power: u32) -> Self {
        Self { power, margin: 1.0 }
    }

    const fn times(self, margin: f64) -> Self {
        Self { margin, ..self }
    }
}

impl Claims {
    fn same(orders: Orders) -> Self {
        Self {
            unprojected: orders,
            projected: orders,
            estimate: None,
        }
    }
}

impl Method {
    /// The most basic steps that one step of a method may take.
    pub const MAX_WORK: u64 = 100_000;

    /// One step of a system's own [basic integrator](crate::Structure::basic_integrator) of this
    /// order. Start from it to raise an integrator whose order is above 2.
    ///
    /// # Errors
    /// If the order is 0 or odd, which a symmetric method's is not, or above 1000.
    pub fn basic(order: u32) -> Result<Self, Error> {
        let claims = Claims::same(Orders::symmetric(order));
        let method = Self {
            name: format!("basic{order}"),
            source: "the system's own integrator".into(),
            general: claims,
            nystrom: claims,
            basic_order: order,
            recipe: format!("basic,{order}"),
            ..Self::strang()
        };
        if order == 0 || order % 2 == 1 || order > pseudosym_coeffs::MAX_ORDER {
            return Err(method.cannot("a symmetric method has an even order, from 2 to 1000"));
        }
        Ok(method)
    }

    /// The method that a table describes. A table in `f64` runs only in `f64`, but
    /// [`Table::from_digits`] makes one in 32 digits from fewer.
    ///
    /// For a published table use [`Method::named`], which knows more than the coefficients say:
    /// whether the free error estimate is safe, and whether projection is part of the method.
    ///
    /// # Errors
    /// If it takes more than [`Method::MAX_WORK`] basic steps.
    pub fn from_table<R: Real>(table: &Table<R>) -> Result<Self, Error> {
        let weights = table.coefficients().iter().copied().map(widen);
        let root = Node::of_form(table.form(), weights);
        let claims = |unprojected, projected| Claims {
            unprojected,
            projected,
            estimate: None,
        };
        Self {
            name: table.name().into(),
            source: table.source().into(),
            root,
            general: claims(table.unprojected_orders(), table.orders()),
            nystrom: claims(table.unprojected_nystrom_orders(), table.nystrom_orders()),
            basic_order: 2,
            epsilon: R::epsilon().as_f64(),
            recipe: recipe::of_table(table),
            is_processed: false,
            unprojected: None,
        }
        .within_limits()
    }

    /// The name, in lower case for the methods that [`Method::named`] knows.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Where the method comes from.
    pub fn source(&self) -> &str {
        &self.source
    }

    /// The order on a general real problem. [`Method::properties`] has it for any other.
    pub fn order(&self) -> u32 {
        self.orders().order()
    }

    /// Order, pseudo-symmetry and pseudo-symplecticity on a general real problem.
    pub fn orders(&self) -> Orders {
        self.general.projected
    }

    /// The basic steps in one step on a real problem, as [`Properties::work`] counts them.
    pub fn work(&self) -> u64 {
        self.executed(false).cost().work
    }

    /// The basic steps on the longest chain of one step, as [`Properties::critical_path`] counts them.
    pub fn critical_path(&self) -> u64 {
        self.root.cost().critical_path
    }

    /// Whether a step back undoes a step forward exactly, before any projection.
    pub fn is_symmetric(&self) -> bool {
        self.general.unprojected.pseudo_symmetry() == Degree::Exact
    }

    /// This method under another name.
    #[must_use]
    pub fn renamed(self, name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            ..self
        }
    }

    /// The order that the method's basic step must have.
    pub fn basic_order(&self) -> u32 {
        self.basic_order
    }

    /// The round-off of the precision in which the method's coefficients were given.
    ///
    /// **Unstable.**
    pub fn epsilon(&self) -> f64 {
        self.epsilon
    }

    /// Takes a `state` through one step, with every branch and no projection.
    ///
    /// **Unstable.**
    pub fn act_on<T: Action>(&self, mut state: T) -> T {
        self.root.act_on(&mut state, DoubleDouble::from(1).into());
        state
    }

    /// The part of the tree that has to run.
    fn executed(&self, complex_valued: bool) -> &Node {
        match &*self.root {
            Node::Mean {
                branches,
                mirrored: true,
                ..
            } if !complex_valued => &branches[0],
            root => root,
        }
    }

    /// A method made from this one by an `operation` of a recipe. `claims` maps the claims of each class of problems.
    fn derived(
        &self,
        name: String,
        operation: &str,
        root: Arc<Node>,
        claims: impl Fn(Claims) -> Claims,
    ) -> Self {
        Self {
            name,
            root,
            general: claims(self.general),
            nystrom: claims(self.nystrom),
            recipe: format!("{} {operation}", self.recipe),
            is_processed: false,
            unprojected: None,
            ..self.clone()
        }
    }

    fn within_limits(self) -> Result<Self, Error> {
        // Far beyond any useful method, and far short of what would overflow the stack.
        const MAX_DEPTH: usize = 100;
        if self.root.cost().work > Self::MAX_WORK {
            return Err(self.too_costly());
        }
        if self.root.depth() > MAX_DEPTH {
            return Err(self.cannot("it is nested more than 100 deep"));
        }
        Ok(self)
    }

    fn too_costly(&self) -> Error {
        Error::TooCostly {
            method: self.name.clone(),
            limit: Self::MAX_WORK,
        }
    }

    fn cannot(&self, reason: &'static str) -> Error {
        Error::Construction {
            method: self.name.clone(),
            reason,
        }
    }
}

fn widen<R: Real>(weight: Complex<R>) -> Complex<DoubleDouble> {
    Weight::new(weight.re.to_double_double(), weight.im.to_double_double())
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.name)
    }
}

impl fmt::Debug for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Method")
            .field("name", &self.name)
            .field("orders", &self.orders())
            .finish_non_exhaustive()
    }
}

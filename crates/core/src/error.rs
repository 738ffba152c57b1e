//! What can go wrong in choosing a method, and in running it.

/// Why a system could not advance one of its parts.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum FlowError {
    /// The solution reaches infinity.
    #[error(
        "the solution blows up within about {within:.2e} more in time; end the run sooner or, if it should stay bounded, take shorter steps"
    )]
    BlowUp {
        /// An estimate of the time left.
        within: f64,
    },
    /// Two bodies meet, or pass too close for the step.
    #[error(
        "two bodies collide, or pass too close for this step; if they do not collide, take shorter or adaptive steps"
    )]
    Collision,
    /// The state reached the branch cut of a root or a logarithm.
    #[error(
        "the state crosses the branch cut of a root or a logarithm; its argument must stay clear of zero, so take shorter steps or add a small positive constant to it"
    )]
    BranchCut,
    /// An inner iteration or integration failed.
    #[error(
        "the solver for one part did not converge: that part is singular, or too stiff for this step; take shorter steps"
    )]
    NoConvergence,
    /// A flow produced an infinity or a NaN.
    #[error(
        "the state is no longer finite: the equation is singular or overflows, or the step is too long"
    )]
    NotFinite,
    /// Stability holds an explicit method to steps far shorter than accuracy needs.
    #[error(
        "the nonlinear part is too stiff: stability holds the step to about {step:.1e}, too short to finish the run; move its stiff terms into the linear part, or use a splitting method"
    )]
    Stiff {
        /// The length of the last steps.
        step: f64,
    },
    /// A fixed step at which the method is unstable.
    #[error(
        "the step {step} is too long: the method has become unstable; take shorter or adaptive steps"
    )]
    StepTooLong {
        /// The step that failed.
        step: f64,
    },
    /// The step was abandoned on request.
    #[error("interrupted")]
    Interrupted,
    /// Any other cause, in the system's words.
    #[error("{0}")]
    Other(String),
}

/// A method that cannot be built, or a run that cannot go on.
///
/// Times and steps are given to 16 digits. After an error, a [`Solver`](crate::Solver) still
/// holds its last good state.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum Error {
    /// A name that no method has.
    #[error("no method is called `{name}`; the nearest names are {}", .nearest.join(", "))]
    #[non_exhaustive]
    UnknownMethod { name: String, nearest: Vec<String> },

    /// Coefficients that do not exist or do not pass their checks.
    #[error(transparent)]
    Coefficients(#[from] pseudosym_coeffs::Error),

    /// A decimal constant that cannot be read.
    #[error(transparent)]
    Decimal(#[from] crate::ParseRealError),

    /// A construction that this method does not allow.
    #[error("cannot build a method from `{method}`: {reason}")]
    #[non_exhaustive]
    Construction {
        method: String,
        reason: &'static str,
    },

    /// A method past [`Method::MAX_WORK`](crate::Method::MAX_WORK).
    #[error(
        "this method from `{method}` would take more than {limit} basic steps a step; choose a lower level or a cheaper base"
    )]
    #[non_exhaustive]
    TooCostly { method: String, limit: u64 },

    /// A method and a system that do not fit together.
    #[error("`{method}` cannot run this system: {reason}")]
    #[non_exhaustive]
    Unsuitable {
        method: String,
        reason: &'static str,
    },

    /// A flow that complex steps cannot continue.
    #[error(
        "part {part} (from 0) is not holomorphic, so complex steps would lose their order; write it without abs, norm, conj, re and im (|z|² is x² + y² in the real values x and y), or use a method with real weights, such as blanes-moan6"
    )]
    #[non_exhaustive]
    NotHolomorphic { part: usize },

    /// A flow of a real problem whose result is complex.
    #[error(
        "part {part} (from 0) turns a real state into a complex one, whose imaginary part would be lost; give the problem complex values, or keep roots and logarithms to positive arguments"
    )]
    #[non_exhaustive]
    NotReal { part: usize },

    /// A method that would amplify round-off until it swamps the solution.
    #[error("`{method}` is unstable for this equation and grid at step {step}: a stage amplifies round-off too much beyond step {longest:.2e}; {}", match .alternative {
        Some(name) => format!("use `{name}`, a shorter step or a coarser grid"),
        None => "use a shorter step or a coarser grid".into(),
    })]
    #[non_exhaustive]
    Unstable {
        method: String,
        step: f64,
        longest: f64,
        alternative: Option<String>,
    },

    /// A direction of time in which the equation itself amplifies round-off, as backward
    /// diffusion does.
    #[error(
        "the equation is ill-posed in this direction of time: its finest modes grow fastest, and swamp the solution after a time of {longest:.2e}, short of {span}; check the sign of its highest derivative"
    )]
    #[non_exhaustive]
    IllPosed { span: f64, longest: f64 },

    /// A step that is zero or not finite.
    #[error("the step must be finite and not zero, but is {step}")]
    #[non_exhaustive]
    InvalidStep { step: f64 },

    /// A fixed step that points away from the target.
    #[error("the step {step} leads from t = {time} away from t = {target}; change its sign")]
    #[non_exhaustive]
    WrongDirection { step: f64, time: f64, target: f64 },

    /// A time that is not finite.
    #[error("a time must be finite, but is {time}")]
    #[non_exhaustive]
    InvalidTime { time: f64 },

    /// Tolerances that are negative, not finite or both zero.
    #[error(
        "tolerances must be finite, not negative and not both zero, but are {absolute:e} (absolute) and {relative:e} (relative)"
    )]
    #[non_exhaustive]
    InvalidTolerance { absolute: f64, relative: f64 },

    /// A tolerance that the precision cannot meet.
    #[error(
        "at t = {time} the tolerance allows an error of {allowed:.1e} in a value of {value:.1e}, which is below round-off; loosen it or work in double-double"
    )]
    #[non_exhaustive]
    ToleranceBelowRoundOff { time: f64, allowed: f64, value: f64 },

    /// A step too short to move the clock.
    #[error(
        "at t = {time} the step underflows ({step:.1e}): the solution or the equation is singular there, or the step or tolerance is too small"
    )]
    #[non_exhaustive]
    StepUnderflow { time: f64, step: f64 },

    /// A state of the wrong length.
    #[error("the system has {expected} values, but the state has {found}")]
    #[non_exhaustive]
    Shape { expected: usize, found: usize },

    /// A state that the system cannot start from.
    #[error("value {index} (from 0) of the state at t = {time} {reason}")]
    #[non_exhaustive]
    InvalidState {
        time: f64,
        index: usize,
        reason: &'static str,
    },

    /// A time at which the solver no longer knows the state, or does not yet.
    #[error(
        "t = {time} lies outside the latest step that was kept, from {from} to {to}; call `with_dense_output`, and ask after each step"
    )]
    #[non_exhaustive]
    OutsideStep { time: f64, from: f64, to: f64 },

    /// The function of an [`Event`](crate::Event) gave an infinity or a NaN.
    #[error("the function of event {index} (from 0) must be finite, but is {value} at t = {time}")]
    #[non_exhaustive]
    InvalidEvent { index: usize, time: f64, value: f64 },

    /// A step that failed. `time` is that of the last good state.
    #[error("stopped at t = {}: {cause}", format!("{time:?}").trim_end_matches(".0"))]
    #[non_exhaustive]
    Flow { time: f64, cause: FlowError },

    /// Bytes that are not a [`Bookmark`](crate::Bookmark) that this version can read.
    #[error("the bookmark is damaged, or comes from a later version")]
    InvalidBookmark,

    /// A number that a problem cannot be built from.
    #[error("{name} must be {expected}, but is {value}")]
    #[non_exhaustive]
    InvalidParameter {
        name: &'static str,
        expected: &'static str,
        value: f64,
    },

    /// A measurement of [`Diagnostics`](crate::Diagnostics) that would mean nothing.
    #[error("cannot measure this: {reason}")]
    #[non_exhaustive]
    Unmeasurable { reason: &'static str },
}

impl Error {
    /// An [`Error::InvalidParameter`], for the constructor of a system: "`name` must be
    /// `expected`, but is `value`".
    pub fn invalid_parameter(name: &'static str, expected: &'static str, value: f64) -> Self {
        Self::InvalidParameter {
            name,
            expected,
            value,
        }
    }

    /// An [`Error::Flow`], for an integrator that [chooses its steps](crate::Integrator::stride).
    ///
    /// **Unstable.**
    pub fn flow(time: f64, cause: FlowError) -> Self {
        Self::Flow { time, cause }
    }

    /// An [`Error::StepUnderflow`], for an integrator that [chooses its steps](crate::Integrator::stride).
    ///
    /// **Unstable.**
    pub fn underflow(time: f64, step: f64) -> Self {
        Self::StepUnderflow { time, step }
    }

    /// An [`Error::Shape`], for a function that takes a state.
    pub fn shape(expected: usize, found: usize) -> Self {
        Self::Shape { expected, found }
    }
}

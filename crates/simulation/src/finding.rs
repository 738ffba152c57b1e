//! Doubts about a run that do not stop it before its end.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A doubt about the results. It displays as the command's warning.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Finding {
    pub(crate) kind: FindingKind,
    pub(crate) field: Option<String>,
    pub(crate) message: String,
    /// Whether it leaves the result off by a tenth or more.
    #[serde(default)]
    pub(crate) is_fatal: bool,
}

/// The class of a [`Finding`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum FindingKind {
    /// The grid is too coarse for a field.
    UnderResolved,
    /// The method's stability holds the steps far below what the tolerance needs.
    HeldByStability,
    /// Products of a field's modes are too fine for the grid, and fall on other modes.
    Aliased,
    /// Round-off has grown ahead of a front.
    RoundOff,
    /// The fixed step spoils a field.
    StepTooLong,
    /// The fixed step or the aliasing could not be checked.
    Unchecked,
    /// The initial data of a field depend on t, and not on the position.
    ConstantData,
    /// The run was to stop at a steady state, and reached its end first.
    NotSteady,
    /// The run has fewer digits than it aimed at.
    TooFewDigits,
}

impl Finding {
    /// A doubt of this kind, about a field or about the whole run.
    ///
    /// **Unstable.**
    pub fn new(kind: FindingKind, field: Option<&str>, message: String) -> Self {
        Self {
            kind,
            field: field.map(String::from),
            message,
            is_fatal: false,
        }
    }

    /// Its class.
    pub fn kind(&self) -> FindingKind {
        self.kind
    }

    /// The field that it is about, if there is one.
    pub fn field(&self) -> Option<&str> {
        self.field.as_deref()
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.message)
    }
}

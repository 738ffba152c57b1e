//! Doubts about a run that do not stop it.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A doubt about the results. It displays as the command's warning.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Finding {
    pub(crate) kind: FindingKind,
    pub(crate) field: Option<String>,
    pub(crate) message: String,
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
}

impl Finding {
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

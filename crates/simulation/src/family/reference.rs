//! The method of an adaptive run that is made on the side, to check another.

use std::sync::Arc;

use pseudosym_core::FlowError;
use pseudosym_num::Real;
use serde::{Deserialize, Serialize};

use super::interface::Method;
use super::{exponential, implicit, splitting, taylor};
use crate::Error;
use crate::model::Model;

/// Each is tried when the one before it has failed, or has taken too long.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Reference {
    /// Taylor's or an exponential method, unless the conditions need an implicit one.
    #[default]
    Usual,
    Splitting,
    Implicit,
}

impl Reference {
    fn is_implicit<R: Real>(self, model: &Model<R>) -> bool {
        self == Self::Implicit || model.needs_implicit()
    }

    /// Its method for the few digits that a guard needs.
    pub(crate) fn rough<R: Real>(self, model: &Model<R>) -> Arc<dyn Method<R>> {
        match self.is_implicit(model) {
            true => implicit::rough(),
            false => self
                .special(model)
                .unwrap_or_else(|| exponential::reference(model)),
        }
    }

    /// Its method for any tolerance.
    pub(crate) fn precise<R: Real>(self, model: &Model<R>) -> Arc<dyn Method<R>> {
        match self.is_implicit(model) {
            true => implicit::usual(),
            false => self
                .special(model)
                .unwrap_or_else(|| exponential::usual(model, false)),
        }
    }

    fn special<R: Real>(self, model: &Model<R>) -> Option<Arc<dyn Method<R>>> {
        if self == Self::Splitting {
            splitting::pointwise(model)
        } else {
            taylor::usual(model)
        }
    }

    /// What to try after it has met this `error`, or else has taken too long.
    pub(crate) fn next<R: Real>(self, model: &Model<R>, error: Option<&Error>) -> Option<Self> {
        let is_stiff = matches!(
            error,
            Some(Error::Solver(pseudosym_core::Error::Flow {
                cause: FlowError::Stiff { .. },
                ..
            }))
        );
        match self {
            Self::Usual
                if splitting::pointwise(model).is_some()
                    && (!is_stiff || splitting::suits_any_stiffness(model)) =>
            {
                Some(Self::Splitting)
            }
            Self::Implicit => None,
            _ => ((is_stiff || error.is_none()) && !model.needs_implicit())
                .then(|| implicit::admitted(model))?
                .map(|_| Self::Implicit),
        }
    }
}

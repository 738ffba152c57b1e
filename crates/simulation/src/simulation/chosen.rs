//! What the search for digits has chosen.

use serde::{Deserialize, Serialize};

use crate::{Accuracy, Error, Problem};

/// The keys that a problem has left open. A checkpoint keeps them.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Chosen {
    /// Along each axis, if any was open.
    pub(super) points: Option<Vec<usize>>,
    pub(super) tolerance: Option<f64>,
    pub(super) precision: Option<String>,
    /// The digits that were aimed at.
    pub(super) digits: u32,
    /// What a finer run has shown of the run to the end, unless that has since been changed.
    pub(super) accuracy: Option<Accuracy>,
}

impl Chosen {
    fn keys(&self) -> impl Iterator<Item = String> {
        let points = self
            .points
            .as_ref()
            .map(|points| format!("points = {points:?}"));
        let tolerance = self
            .tolerance
            .map(|tolerance| format!("tolerance = {tolerance:e}"));
        [
            points,
            tolerance,
            self.precision
                .as_ref()
                .map(|name| format!("precision = \"{name}\"")),
        ]
        .into_iter()
        .flatten()
    }

    /// These keys as a section of a problem file, unless nothing was open.
    pub(super) fn section(&self) -> Option<String> {
        self.keys().next().map(|_| {
            self.keys()
                .fold("[chosen]\n".to_owned(), |text, line| text + &line + "\n")
        })
    }

    /// The problem with these keys.
    pub(crate) fn applied(&self, problem: &Problem) -> Result<Problem, Error> {
        self.keys().try_fold(problem.clone(), |problem, key| {
            problem.set(&format!("chosen.{key}"))
        })
    }
}

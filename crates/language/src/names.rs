//! What the names of a scope stand for.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use pseudosym_expr::Expr;
use pseudosym_num::Complex;

use crate::text::condition::Condition;
use crate::text::formula::Formula;
use crate::text::lexer::canonical_name;

#[derive(Clone, Debug)]
pub(crate) enum Definition<R> {
    Formula(Formula),
    Array(Arc<[Complex<R>]>),
    /// A function of the time of the systems.
    Signal(Expr<R>),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Names<R> {
    pub parameters: BTreeMap<String, Complex<R>>,
    pub definitions: BTreeMap<String, Definition<R>>,
    /// The conditions at both ends of an axis, by the name of their field or definition, and that axis.
    pub conditions: BTreeMap<(String, usize), [Vec<Condition>; 2]>,
    /// Each parameter and definition by its canonical name.
    pub spellings: HashMap<String, String>,
    /// What `t` stands for when the time of a system is zero.
    pub start: R,
}

impl<R> Names<R> {
    /// How a parameter or a definition was spelt when it was made, which may be with the other μ.
    pub(crate) fn spelling(&self, name: &str) -> Option<&str> {
        self.spellings
            .get(&canonical_name(name))
            .map(String::as_str)
    }
}

//! What to say about a name that means nothing.

use pseudosym_core::spelling::nearest;
use pseudosym_expr::graph::{AXES, Operation, Span};
use pseudosym_num::Real;

use super::Resolver;
use crate::error::{Error, ErrorKind};

impl<R: Real> Resolver<'_, R> {
    fn variables(&self) -> Vec<&str> {
        let mut names = Vec::from_iter(self.symbols.fields.iter().map(String::as_str));
        names.extend(self.names.parameters.keys().map(String::as_str));
        names.extend(self.names.definitions.keys().map(String::as_str));
        names.extend(self.axes());
        names.extend(self.axes.map(|_| "t"));
        names.extend(["pi", "i", "e"]);
        names
    }

    pub(super) fn unknown_name(&self, name: &str, span: &Span) -> Error {
        let known = self.variables();
        let remedy = if Operation::arity(name).is_some() {
            format!("`{name}` is a function: write `{name}(…)`")
        } else if self.axes.is_none() && (name == "t" || AXES.contains(&name)) {
            "a constant is needed here, so it cannot depend on x, y, z or t".into()
        } else if self.axes == Some(0) && AXES.contains(&name) {
            format!(
                "define it as a field or a parameter or, for a PDE, add a `[domain]` with an axis {name}"
            )
        } else if AXES.contains(&name) {
            format!("add an axis {name} to the domain")
        } else if name == "j" {
            "the imaginary unit is `i`".into()
        } else if let Some(derivative) = self.subscript_derivative(name) {
            format!("write `{derivative}`")
        } else if let Some(operand) = name.strip_prefix('Δ').filter(|rest| known.contains(rest)) {
            format!("write `lap({operand})`")
        } else if ["inf", "infinity", "nan"].contains(&&*name.to_lowercase()) {
            "every number must be finite; give one that is large enough for its purpose".into()
        } else if let Some(near) = nearest(name, known.iter().copied()) {
            format!("did you mean `{near}`?")
        } else {
            let more = if known.len() > 20 { ", …" } else { "" };
            let listed = known[..known.len().min(20)].join(", ");
            format!("define it as a parameter; the names that can be used here are {listed}{more}")
        };
        Error::new(
            ErrorKind::Name,
            span,
            format!("unknown name `{name}`"),
            remedy,
        )
    }

    /// `dx(dx(u))` for `u_xx` or `uxx`.
    fn subscript_derivative(&self, name: &str) -> Option<String> {
        self.symbols.fields.iter().find_map(|field| {
            nested_derivative(name.strip_prefix(&**field)?.trim_start_matches('_'), field)
        })
    }

    pub(super) fn unknown_function(&self, name: &str, call: &Span) -> Error {
        if let Some(arity) = Operation::arity(name) {
            let plural = if arity == 1 { "" } else { "s" };
            let message = format!("`{name}` takes {arity} argument{plural}");
            let mut remedy = format!("write `{name}({})`", ["a", "b", "c"][..arity].join(", "));
            if self.symbols.has_reductions && ["max", "min"].contains(&name) {
                remedy += &format!(", or `{name}imum(f)` over the grid");
            }
            return Error::new(ErrorKind::Syntax, call, message, remedy);
        }
        let lower = name.to_lowercase();
        let remedy = if self.symbols.has_reductions
            && self.symbols.fields.iter().any(|field| field == name)
        {
            format!("for its value at a point, write `at({name}, …)`")
        } else if name == "time_mean" {
            "only a monitor or a saved formula can use it".into()
        } else if name == "random" {
            "it needs a domain, on which it gives a random field".into()
        } else if name == "at" {
            "it needs a domain, in which it gives the value at a point".into()
        } else if ["maximum", "minimum"].contains(&name) {
            "only a monitor of a PDE can use it; `max(a, b)` and `min(a, b)` compare two values"
                .into()
        } else if self.variables().contains(&name) {
            format!("for a product, write `{name}*(…)`")
        } else if lower.starts_with("lap") || ["Δ", "del2", "nabla2"].contains(&name) {
            "did you mean `lap`?".into()
        } else if lower == "sgn" {
            "did you mean `sign`?".into()
        } else if lower.starts_with("rand") {
            "did you mean `noise(seed)`, or `random(seed, spectrum)`?".into()
        } else if let Some(nested) = lower
            .strip_prefix('d')
            .and_then(|a| nested_derivative(a, "…"))
        {
            format!("write `{nested}`")
        } else if let Some(near) = nearest(name, Operation::names()) {
            format!("did you mean `{near}`?")
        } else {
            let functions = Operation::names().filter(|name| crate::text::lexer::is_name(name));
            format!(
                "the functions are {}",
                functions.collect::<Vec<_>>().join(", ")
            )
        };
        Error::new(
            ErrorKind::Name,
            call,
            format!("unknown function `{name}`"),
            remedy,
        )
    }
}

fn nested_derivative(axes: &str, inner: &str) -> Option<String> {
    let is_derivative = (1..=8).contains(&axes.len()) && axes.chars().all(|c| "xyzt".contains(c));
    is_derivative.then(|| {
        axes.chars()
            .fold(inner.to_owned(), |of, axis| format!("d{axis}({of})"))
    })
}

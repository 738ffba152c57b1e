//! What a program may change in a run: its fields and its parameters.

use std::sync::Arc;

use pseudosym_language::is_same_name;
use pseudosym_num::Real;
use pseudosym_problem::{Fault, Samples, Setting, Settings, suggest};

use super::solving::Solving;
use crate::integration::Recipe;
use crate::model::{Model, State, UNSCALABLE};
use crate::{Error, FindingKind, Problem, family};

impl<R: Real> Solving<R> {
    pub(super) fn set_field(&mut self, index: usize, samples: &Samples) -> Result<(), Error> {
        let field = &self.model.layout.fields[index];
        let refusal = |Fault { cause, remedy }| {
            Error::request(
                format!("cannot give `{}` this array: {cause}", field.name),
                remedy,
            )
        };
        let values = samples.values(self.model.grid()).map_err(refusal)?;
        if !field.is_complex && values.iter().any(|value| !value.im.is_zero()) {
            return Err(refusal(Fault {
                cause: "it is complex, but the field is real".into(),
                remedy: "start the field from complex initial data".into(),
            }));
        }
        let mut state = self.state().to_vec();
        state[index * values.len()..][..values.len()].copy_from_slice(&values);
        if !self.model.normalise(&mut state) {
            return Err(refusal(Fault {
                cause: UNSCALABLE.into(),
                remedy: "give values that are not all zero".into(),
            }));
        }
        if self.is_walled() {
            // The new values are known at the given points alone.
            self.go_on_with(
                self.problem.clone(),
                self.model.clone(),
                self.model.clone(),
                state,
            )?;
        } else {
            self.integration.set_state(state)?;
        }
        self.edited();
        Ok(())
    }

    pub(super) fn set_parameter(&mut self, name: &str, value: Setting) -> Result<(), Error> {
        let (old, own) = (&self.model, &self.integration.recipe.model);
        let names = Vec::from_iter(old.settings.scope.parameters().map(|entry| entry.0));
        let name = names
            .iter()
            .find(|known| is_same_name(known, name))
            .ok_or_else(|| {
                Error::request(
                    format!("there is no parameter `{name}`"),
                    if names.is_empty() {
                        "add it to `[parameters]`".into()
                    } else {
                        suggest(name, &names)
                    },
                )
            })?;
        let problem = self
            .problem
            .clone()
            .with(&format!("parameters.{name}"), value)?;
        let given = Model::new(Settings {
            is_uncut: old.settings.is_uncut,
            is_resumed: true,
            ..problem.settings()?
        })?
        .0;
        let walled = given
            .walled(&problem.document, &problem.bases)
            .filter(|walled| self.is_walled() && walled.0.grid() == own.grid());
        let kinds = |model: &Model<R>| {
            Vec::from_iter(
                model
                    .results()
                    .fields
                    .iter()
                    .chain(&model.layout.monitors)
                    .chain(model.results().reduced.iter().map(|own| &own.field))
                    .map(|own| own.is_complex),
            )
        };
        let timing = |model: &Model<R>| format!("{:?}", model.settings.time);
        let fault = match () {
            () if given.grid() != old.grid() => Some((
                "it would move the points of the grid",
                "start a new run from this one's fields",
            )),
            () if timing(&given) != timing(old) => Some((
                "a key of `[time]` or `[output]` uses it",
                "give that key a number of its own",
            )),
            () if kinds(&given) != kinds(old) => Some((
                "a field or a monitor would change between real and complex",
                "declare the fields with `values = \"complex\"`",
            )),
            () => None,
        };
        if let Some((cause, remedy)) = fault {
            return Err(Error::request(
                format!("`{name}` cannot be changed during a run: {cause}"),
                remedy,
            ));
        }
        let change = problem.document.overrides().last().cloned();
        let (model, state) = match walled {
            Some((model, _)) => (model, self.integration.state().to_vec()),
            None => (given.clone(), self.state().to_vec()),
        };
        self.go_on_with(problem, given, model, state)?;
        let key = |change: &String| change.split('=').next().map(String::from);
        self.changes
            .retain(|earlier| key(earlier) != change.as_ref().and_then(key));
        self.changes.extend(change);
        self.edited();
        Ok(())
    }

    /// Goes on from a `state` on the grid of another `model`, for another `problem`, which is shown on the grid that was `given`.
    fn go_on_with(
        &mut self,
        problem: Problem,
        given: Arc<Model<R>>,
        model: Arc<Model<R>>,
        state: State<R>,
    ) -> Result<(), Error> {
        let recipe = Recipe {
            model,
            ..self.integration.recipe.clone()
        };
        family::admit(&recipe.model, &*recipe.method)?;
        let (mut integration, guards) = (
            recipe.take_over(&self.integration, self.integration.clock(), state)?,
            problem.seams().guards_of(&recipe.model),
        );
        integration.within.stop = None;
        let fresh = Self::around(given, integration, &problem, guards, self.findings.clone())?;
        (self.model, self.shown, self.integration) = (fresh.model, fresh.shown, fresh.integration);
        (self.guards, self.findings, self.problem) = (fresh.guards, fresh.findings, problem);
        Ok(())
    }

    /// From here on the initial data say nothing of the run, and nor does the search for its digits.
    fn edited(&mut self) {
        let clock = self.integration.clock();
        (self.is_halted, self.is_edited) = (false, true);
        self.chosen
            .iter_mut()
            .for_each(|chosen| chosen.accuracy = None);
        self.findings
            .iter_mut()
            .filter(|finding| finding.kind == FindingKind::TooFewDigits)
            .for_each(|finding| finding.is_fatal = false);
        for guard in &mut self.guards {
            guard.begin(clock, self.integration.state());
            guard.inspect(clock, self.integration.state(), &mut self.findings);
        }
    }
}

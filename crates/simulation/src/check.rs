//! What a run would do, without the run.

use std::fmt;

use pseudosym_core::System;
use pseudosym_num::{DoubleDouble, Real};
use pseudosym_pde::{Boundary, ReactionKind};

use crate::guards::resolution;
use crate::layout::{AXES, Precision};
use crate::model::Model;
use crate::output;
use crate::problem::Control;
use crate::units::{bytes, short, table};
use crate::{Error, Problem, threads};

/// The outcome of every check that comes before a run's first step. It displays as the report of
/// `pseudosym check`: the split, the method, its stability margin, and the memory and disk needed.
#[derive(Clone, Debug)]
pub struct Check {
    report: String,
    method: String,
    longest_stable_step: f64,
    memory: u64,
    warnings: Vec<String>,
}

impl Check {
    /// Checks the problem. This samples the initial data, and writes nothing.
    ///
    /// # Errors
    /// Whatever would refuse a run of it, apart from its folder.
    pub fn new(problem: &Problem) -> Result<Self, Error> {
        threads::install(0, || match problem.precision()? {
            Precision::F64 => Self::of::<f64>(problem),
            Precision::DoubleDouble => Self::of::<DoubleDouble>(problem),
        })
    }

    fn of<R: Real>(problem: &Problem) -> Result<Self, Error> {
        let (model, initial) = Model::<R>::new(problem)?;
        let mut findings = Vec::from_iter(model.admit()?);
        resolution::inspect(&model, R::zero(), &initial, &mut findings);
        let warnings: Vec<_> = findings.iter().map(ToString::to_string).collect();
        let Model {
            settings,
            system,
            method,
            ..
        } = &model;
        model.solver(method, model.steps(), R::zero().into(), initial)?;
        let longest_stable_step = method.longest_stable_step(&**system, false)?;
        let memory = model.memory(method)? as u64;

        let mut rows = split_rows(&model);
        let mut add = |label: &str, text: String| rows.push([label.to_owned(), text]);
        let properties = method.properties(&system.structure())?;
        let default = if settings.method.is_none() {
            " (the default)"
        } else {
            ""
        };
        let (name, order, flows) = (method.name(), properties.order(), properties.flows());
        add(
            "method",
            format!(
                "{name}{default}: order {order}, {flows} flows a step, in {}",
                R::NAME
            ),
        );
        let has_walls = settings
            .axes
            .iter()
            .any(|axis| axis.value.boundary != Boundary::Periodic);
        let has_reaction = (0..settings.fields.len())
            .any(|field| system.reaction_kind(field) != Some(ReactionKind::None));
        if has_walls && has_reaction {
            add(
                "",
                "the order holds at a wall only if the reaction and the data share its mirror \
                 symmetry"
                    .into(),
            );
        }
        let (end, step) = (short(settings.end), settings.longest_step());
        let mut margin = String::new();
        match settings.control {
            Control::Step(_) => {
                add("steps", format!("of at most {}, to t = {end}", short(step)));
                margin = format!(
                    ", a margin of {:.2} times",
                    longest_stable_step / step.as_f64()
                );
            }
            Control::Tolerance(tolerance) => {
                add(
                    "steps",
                    format!(
                        "adaptive, with tolerance {}, to t = {end}",
                        short(tolerance)
                    ),
                );
            }
        }
        let stability = match longest_stable_step {
            f64::INFINITY => "stable at every step: the margin is unlimited".into(),
            longest => format!("stable up to step {longest:.2e}{margin}"),
        };
        add("stability", stability);
        add("memory", format!("about {} at the peak", bytes(memory)));
        let snapshots = settings.snapshots();
        let disk = output::disk_bytes(&model.layout, snapshots) as u64;
        add(
            "disk",
            format!("up to about {}, with {snapshots} snapshots", bytes(disk)),
        );
        for warning in &warnings {
            add("warning", warning.clone());
        }
        Ok(Self {
            report: table(&rows),
            method: name.to_owned(),
            longest_stable_step,
            memory,
            warnings,
        })
    }

    /// The name of the method that a run would use.
    pub fn method(&self) -> &str {
        &self.method
    }

    /// The longest step at which that method is stable. It is infinite if every step is.
    pub fn longest_stable_step(&self) -> f64 {
        self.longest_stable_step
    }

    /// The bytes of memory that a run on all cores needs at its peak, pictures included.
    pub fn memory(&self) -> u64 {
        self.memory
    }

    /// What is doubtful about the problem.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

impl fmt::Display for Check {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.report)
    }
}

/// The axes, and the parts of each equation.
fn split_rows<R: Real>(model: &Model<R>) -> Vec<[String; 2]> {
    let mut rows = Vec::new();
    for (axis, name) in model.settings.axes.iter().zip(AXES) {
        let (axis, [start, end]) = (&axis.value, axis.value.range.map(short));
        let text = format!(
            "{} points on [{start}, {end}], {}",
            axis.points,
            axis.boundary_name()
        );
        rows.push([format!("axis {name}"), text]);
    }
    for (index, field) in model.layout.fields.iter().enumerate() {
        let name = &field.name;
        let flow = match model.system.reaction_kind(index) {
            Some(ReactionKind::None) | None => String::new(),
            Some(ReactionKind::Numerical) => "   (integrated numerically)".into(),
            Some(kind) => format!("   ({kind}, in closed form)"),
        };
        rows.extend([
            [
                format!("field {name}"),
                if field.is_complex { "complex" } else { "real" }.into(),
            ],
            [
                "  linear part".into(),
                model.equations.linear_part(name).unwrap_or_default(),
            ],
            [
                "  reaction".into(),
                model.equations.reaction(name).unwrap_or_default() + &flow,
            ],
        ]);
    }
    rows
}

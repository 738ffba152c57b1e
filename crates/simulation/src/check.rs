//! What a run would do, without the run.

use std::fmt;

use pseudosym_core::System;
use pseudosym_num::{DoubleDouble, Real};
use pseudosym_pde::ReactionKind;

use crate::guards::{data, referee, resolution};
use crate::integration::{Pace, Recipe};
use crate::layout::{AXES, Precision};
use crate::method::Method;
use crate::model::Model;
use crate::output;
use crate::problem::{Control, Datum};
use crate::units::{bytes, short, table};
use crate::{Error, Problem, choice, threads};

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
        threads::install(&problem.team, 0, || match problem.precision()? {
            Precision::F64 => Self::of::<f64>(problem),
            Precision::DoubleDouble => Self::of::<DoubleDouble>(problem),
        })
    }

    fn of<R: Real>(problem: &Problem) -> Result<Self, Error> {
        let (model, initial) = Model::<R>::new(problem)?;
        let settings = &model.settings;
        let (method, reason) = match &model.named {
            Some(method) => (method.clone(), None),
            None => {
                let (method, reason) = choice::choose(&model, &initial, settings.time.is_fixed());
                (method, Some(reason))
            }
        };
        let mut findings = Vec::from_iter(model.admit(&method)?);
        data::inspect(&model, &initial, &mut findings);
        resolution::inspect(&model, R::zero(), (&initial, None), true, &mut findings);
        let warnings: Vec<_> = findings.iter().map(ToString::to_string).collect();
        Recipe {
            model: model.clone(),
            method: method.clone(),
            pace: Pace::of(&settings.time),
        }
        .start(R::zero(), initial)?;
        let guards = referee::memory(&model)
            + (resolution::memory(&model) - output::passing_memory(&model.layout)).max(0.0);
        let (name, order, memory) = (
            method.name(),
            method.order::<R>(),
            model.team().largest(model.memory(&method)? + guards) as u64,
        );
        let (longest_stable_step, cost) = match &method {
            Method::Splitting(method) => {
                let system = &**model.splitting()?;
                let flows = method.properties(&system.structure())?.flows();
                (
                    method.longest_stable_step(system, false)?,
                    format!("order {order}, {flows} flows"),
                )
            }
            Method::Exponential(method) => {
                let up_to = if method.chooses_order() { "up to " } else { "" };
                (
                    f64::INFINITY,
                    format!("order {up_to}{order}, {} evaluations", method.evaluations()),
                )
            }
        };

        let mut rows = split_rows(&model, &method);
        let mut add = |label: &str, text: String| rows.push([label.to_owned(), text]);
        let default = reason.map_or("", |_| " (the default)");
        add(
            "method",
            format!("{name}{default}: {cost} a step, in {}", R::NAME),
        );
        if let Some(reason) = reason {
            add("  because", reason.into());
        }
        for text in broken_mirrors(&model) {
            add("mirrors", text);
        }
        let (end, step) = (short(settings.time.end), settings.time.longest_step());
        let mut margin = String::new();
        match settings.time.control {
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
        if let Some(until) = &settings.until {
            let share = model
                .steady_share()
                .map(|share| format!(", to {share:.0e} of each field's size"));
            add(
                "  or until",
                format!("{}{}", until.text(), share.unwrap_or_default()),
            );
        }
        let stability = match longest_stable_step {
            _ if matches!(method, Method::Exponential(_)) => {
                "L is solved exactly; N alone limits the step".into()
            }
            f64::INFINITY => "stable at every step: the margin is unlimited".into(),
            longest => format!("stable up to step {longest:.2e}{margin}"),
        };
        add("stability", stability);
        let each = match model.team().ranks() {
            1 => String::new(),
            ranks => format!(" on each of {ranks} ranks"),
        };
        add(
            "memory",
            format!(
                "about {}{each} at the peak, of which the guards take {}",
                bytes(memory),
                bytes(guards as u64)
            ),
        );
        let snapshots = settings.time.snapshots();
        let disk = output::disk_bytes(
            &model.layout,
            settings.time.outputs(),
            model.checkpoint_copies(&method),
        ) as u64;
        add(
            "disk",
            format!("up to about {}, with {snapshots} snapshots", bytes(disk)),
        );
        for warning in &warnings {
            add("warning", warning.clone());
        }
        Ok(Self {
            report: table(&rows),
            method: name,
            longest_stable_step,
            memory,
            warnings,
        })
    }

    /// The name of the method that a run would use.
    pub fn method(&self) -> &str {
        &self.method
    }

    /// The longest step at which that method is stable. It is infinite if every step is, or if
    /// only N limits it.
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

/// What lowers the order at a Neumann or Dirichlet boundary, for each field where something does.
fn broken_mirrors<R: Real>(model: &Model<R>) -> impl Iterator<Item = String> {
    let settings = &model.settings;
    settings.fields.iter().enumerate().filter_map(|(index, field)| {
        let initial = if let Datum::Formula(formula) = &field.initial.value { Some(formula) } else { None };
        let (axis, is_equation) = model.equations.broken_mirror(&settings.scope, index, initial)?;
        let (name, along) = (&field.name, AXES[axis]);
        let (symmetry, condition) = match settings.axes[axis].value.boundary {
            pseudosym_pde::Boundary::Dirichlet => ("odd", format!("{name} = 0")),
            _ => ("even", format!("d{along}({name}) = 0")),
        };
        let culprit = if is_equation { format!("the equation of `{name}` is") } else { format!("the initial data of `{name}` are") };
        Some(format!(
            "{culprit} not {symmetry} about the ends of {along}, which lowers the order; for full accuracy use \
             `boundary = \"walls\"` with `walls.{along} = [\"{condition}\", \"{condition}\"]`"
        ))
    })
}

/// The axes, and the parts of each equation.
fn split_rows<R: Real>(model: &Model<R>, method: &Method) -> Vec<[String; 2]> {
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
    let names: Vec<_> = model
        .layout
        .fields
        .iter()
        .map(|field| &*field.name)
        .collect();
    let system = model
        .system
        .as_ref()
        .ok()
        .filter(|_| matches!(method, Method::Splitting(_)));
    for (index, field) in model.layout.fields.iter().enumerate() {
        let name = &field.name;
        rows.push([
            format!("field {name}"),
            if field.is_complex { "complex" } else { "real" }.into(),
        ]);
        let [linear, rest] = match system {
            None => model.evolution.parts(index, &names).unwrap_or_default(),
            Some(system) => {
                let flow = match system.reaction_kind(index) {
                    Some(ReactionKind::None) | None => String::new(),
                    Some(ReactionKind::Numerical) => "   (integrated numerically)".into(),
                    Some(kind) => format!("   ({kind}, in closed form)"),
                };
                let equations = &model.equations;
                [
                    equations.linear_part(name).unwrap_or_default(),
                    equations.reaction(name).unwrap_or_default() + &flow,
                ]
            }
        };
        rows.extend([
            ["  linear part L".into(), linear],
            ["  the rest N".into(), rest],
        ]);
        if let Some(norm) = &model.settings.fields[index].norm {
            let text = format!(
                "{}, which scale_{name} restores and λ holds",
                short(norm.value)
            );
            rows.push(["  norm".into(), text]);
        }
        for walls in model
            .settings
            .walls
            .iter()
            .filter(|walls| walls.owner == *name)
        {
            rows.push([
                format!("  walls of {}", AXES[walls.axis]),
                walls.texts().join(" and "),
            ]);
        }
    }
    if system.is_none() {
        let ([inverse, forward], grid) =
            (model.evolution.transforms(), model.evolution.product_grid());
        let shape: Vec<_> = grid.shape().iter().map(usize::to_string).collect();
        let text = format!(
            "{inverse} to the grid and {forward} back in an evaluation, on {} points",
            shape.join(" × ")
        );
        rows.push(["transforms".into(), text]);
    }
    rows
}

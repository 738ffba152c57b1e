//! What a run would do, without the run.

use std::fmt;
use std::sync::Arc;

use pseudosym_expr::graph::{Reach, expand, print, sum_of};
use pseudosym_num::Real;
use pseudosym_problem::{Control, Datum};
use pseudosym_store::{AXES, Precision, bytes, short};

use crate::family;
use crate::guards::grid::symptom::Symptom;
use crate::integration::{Recipe, StepControl};
use crate::machine::threads;
use crate::model::Model;
use crate::setup::{Either, Setup, prepare};
use crate::simulation::digits;
use crate::table::{cut, table};
use crate::{Error, Problem};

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
        if problem.is_sweep() {
            let members = problem.document.members()?;
            let first = Self::new(&problem.member(&members, 0)?)?;
            return Ok(Self {
                report: format!(
                    "The first of {} members of a sweep:\n{}",
                    members.count(),
                    first.report
                ),
                ..first
            });
        }
        threads::install(&problem.comm, 0, || {
            let guess = &digits::guessed(problem)?;
            let mut check = match prepare(guess)? {
                Either::F64(setup) => Self::of(guess, setup),
                Either::DoubleDouble(setup) => Self::of(guess, setup),
            }?;
            if let Some(goal) = problem.settings::<f64>()?.goal {
                check.report.insert_str(
                    0,
                    &format!("The first trial of a search for {} digits:\n", goal.digits),
                );
            }
            Ok(check)
        })
    }

    fn of<R: Real>(problem: &Problem, setup: Setup<R>) -> Result<Self, Error> {
        let (seams, (method, reason)) = (problem.seams(), setup.method(problem)?);
        let Setup {
            given,
            model,
            initial,
            ..
        } = setup;
        let (settings, is_fixed) = (&model.settings, model.settings.time.is_fixed());
        let mut findings = Vec::from_iter(family::admit(&model, &*method)?);
        let (mut held, mut passing, mut copies) = (0.0, 0.0, 1.0 + method.history(&model));
        for mut guard in seams.guards_of(&model) {
            guard.inspect(R::zero(), &initial, &mut findings);
            let own = guard.footprint();
            (held, passing, copies) = (
                held + own.held,
                own.passing.max(passing),
                copies + own.saved,
            );
        }
        let symptom = Symptom::at_start(
            &model,
            R::zero(),
            &model.scales(R::zero(), &initial),
            &initial,
        );
        let doubt = symptom.map(|symptom| {
            format!(
                "the run will measure its error on a finer grid, since {}",
                symptom.explain::<R>()
            )
        });
        let warnings = Vec::from_iter(findings.iter().map(ToString::to_string).chain(doubt));
        let control = StepControl::of(&settings.time);
        Recipe {
            model: model.clone(),
            method: method.clone(),
            control,
        }
        .start(R::zero(), initial)?;
        // No guard looks while a file is written.
        let guards = held + (passing - model.layout.passing_memory()).max(0.0);
        let memory = model.memory() + method.memory(&model, is_fixed)? + guards;
        let (name, memory, report) = (
            method.name(),
            model.comm().largest(memory) as u64,
            method.report(&model)?,
        );
        let (cost, longest_stable_step) = (
            &report.cost,
            report.longest_stable_step.unwrap_or(f64::INFINITY),
        );

        let mut rows = split_rows(&given, report.parts);
        rows.extend(report.notes);
        let mut add = |label: &str, text: String| rows.push([label.to_owned(), text]);
        let default = reason.map_or("", |_| " (the default)");
        add(
            "method",
            format!("{name}{default}: {cost} a step, in {}", R::NAME),
        );
        if let Some(reason) = reason {
            add("  because", reason.into());
        }
        if problem.precision()?.is_none() && Precision::of::<R>() == Precision::DoubleDouble {
            add(
                "precision",
                "dd, since round-off in f64 would spoil the answer".into(),
            );
        }
        for axis in given
            .broken_mirrors()
            .into_iter()
            .filter(|_| !Arc::ptr_eq(&given, &model))
        {
            let points = model.grid().axes()[axis].points();
            add(
                "mirrors",
                format!(
                    "an equation lacks their symmetry, so {} is solved between walls, on {points} points",
                    AXES[axis]
                ),
            );
        }
        for (axis, name) in AXES.iter().enumerate().take(model.grid().dimensions()) {
            const SHOWN: usize = 12;
            let joints = model.settings.axes[axis].value.joints.clone();
            let is_apart = |place: &R| !joints.contains(place);
            let breaks = Vec::from_iter(model.breaks(axis).into_iter().filter(is_apart));
            for (label, places) in [("joints", &joints), ("jumps, corners", &breaks)]
                .into_iter()
                .filter(|entry| !entry.1.is_empty())
            {
                let (shown, more) = (
                    Vec::from_iter(places.iter().take(SHOWN).map(|&place| short(place))),
                    if places.len() > SHOWN { ", …" } else { "" },
                );
                add(label, format!("at {name} = {}{more}", shown.join(", ")));
            }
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
            _ if report.longest_stable_step.is_none() => {
                "L is solved exactly; N alone limits the step".into()
            }
            f64::INFINITY => "stable at every step: the margin is unlimited".into(),
            longest => format!("stable up to step {longest:.2e}{margin}"),
        };
        if !model.is_ordinary() {
            add("stability", stability);
        }
        let each = match model.comm().ranks() {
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
        let disk = given.results().disk_bytes(settings.time.outputs(), copies) as u64;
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
    settings.fields.iter().enumerate().filter(|_| !model.is_ordinary()).filter_map(|(index, field)| {
        let initial = if let Datum::Formula(formula) = &field.initial.value { Some(formula) } else { None };
        let (axis, is_equation) = model.equations().broken_mirror(&settings.scope, index, initial)?;
        let (name, along) = (&field.name, AXES[axis]);
        let (symmetry, condition) = match settings.axes[axis].value.basis.boundary() {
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

/// The rates of an ODE, and its events.
fn ordinary_rows<R: Real>(model: &Model<R>) -> Vec<[String; 2]> {
    const SHOWN: usize = 16;
    let (names, fields) = (
        model.equations().names(),
        model.layout.fields.iter().zip(model.equations().rates()),
    );
    let mut rows = Vec::from_iter(fields.take(SHOWN).map(|(field, rate)| {
        let rate = cut(print(&sum_of(&expand(rate, Reach::Sums), 0), &names), 200);
        [
            format!("field {}", field.name),
            format!(
                "{}, with dt({}) = {rate}",
                if field.is_complex { "complex" } else { "real" },
                field.name
            ),
        ]
    }));
    rows.extend((names.len() > SHOWN).then(|| {
        [
            "".into(),
            format!("and {} more fields", names.len() - SHOWN),
        ]
    }));
    for event in &model.settings.ordinary.events {
        let mut text = format!(
            "where {}, {}",
            event.condition,
            format!("{:?}", event.direction).to_lowercase()
        );
        text.extend(
            event
                .set
                .iter()
                .map(|(field, value)| format!("; sets {} = {}", names[*field], value.value)),
        );
        text.extend(
            event
                .stop
                .map(|count| format!("; ends the run at occurrence {count}")),
        );
        rows.push([format!("event {}", event.name), text]);
    }
    rows
}

/// The axes, and the parts of each equation.
fn split_rows<R: Real>(model: &Model<R>, parts: Vec<Vec<[String; 2]>>) -> Vec<[String; 2]> {
    let mut rows = if model.is_ordinary() {
        ordinary_rows(model)
    } else {
        Vec::new()
    };
    for (axis, name) in model.settings.axes.iter().zip(AXES) {
        let (axis, [start, end]) = (&axis.value, axis.value.range.map(short));
        let text = format!(
            "{} points on [{start}, {end}], {}",
            axis.points,
            axis.basis.name()
        );
        rows.push([format!("axis {name}"), text]);
    }
    for (index, (field, parts)) in model.layout.fields.iter().zip(parts).enumerate() {
        let name = &field.name;
        rows.push([
            format!("field {name}"),
            if field.is_complex { "complex" } else { "real" }.into(),
        ]);
        rows.extend(
            parts
                .into_iter()
                .map(|[label, part]| [format!("  {label}"), part]),
        );
        for norm in model
            .settings
            .norms
            .iter()
            .map(|given| &given.norm.value)
            .filter(|norm| norm.fields.contains(&index))
        {
            let text = format!(
                "{}, which scale_{} restores and λ holds",
                short(norm.value),
                model.settings.fields[norm.fields[0]].name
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
    rows
}

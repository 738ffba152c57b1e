//! The commented problem files that come with the command.

use crate::Error;
use pseudosym_problem::suggest;

/// A commented problem file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Example {
    name: &'static str,
    text: &'static str,
}

macro_rules! examples {
    ($($name:literal),*) => {
        &[$(Example { name: $name, text: include_str!(concat!("../problems/", $name, ".toml")) }),*]
    };
}

impl Example {
    /// Every example.
    pub fn all() -> &'static [Self] {
        examples!(
            "kepler",
            "outer-planets",
            "henon-heiles",
            "lorenz",
            "double-pendulum",
            "bouncing-ball",
            "fisher",
            "ginzburg-landau",
            "spirals",
            "allen-cahn",
            "gray-scott",
            "fitzhugh-nagumo",
            "swift-hohenberg",
            "soliton",
            "fibre",
            "ground-state",
            "burgers",
            "korteweg-de-vries",
            "kuramoto-sivashinsky",
            "cahn-hilliard",
            "sine-gordon",
            "keller-segel",
            "turbulence",
            "taylor-green",
            "heated-rod",
            "reacting-sphere",
            "channel"
        )
    }

    /// The example of this name, in any letter case.
    ///
    /// # Errors
    /// If there is none; the error lists the names.
    pub fn named(name: &str) -> Result<Self, Error> {
        let wanted = name.to_lowercase().replace(['_', '–', ' '], "-");
        Self::all()
            .iter()
            .copied()
            .find(|example| example.name == wanted)
            .ok_or_else(|| {
                let names: Vec<_> = Self::all().iter().map(Self::name).collect();
                Error::request(
                    format!("there is no example `{name}`"),
                    suggest(name, &names),
                )
            })
    }

    /// Its name.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// What it shows, in one line.
    pub fn summary(&self) -> &'static str {
        self.text
            .lines()
            .next()
            .unwrap_or_default()
            .trim_start_matches("# ")
    }

    /// The problem file.
    pub fn text(&self) -> &'static str {
        self.text
    }
}

//! Reads CSV files whose cells need no quotes.

use std::collections::HashMap;
use std::fmt::Debug;
use std::str::FromStr;

use pseudosym_core::Method;

#[derive(Debug)]
pub(crate) struct Row<'a>(HashMap<&'a str, &'a str>);

pub(crate) fn rows(text: &str) -> Vec<Row<'_>> {
    let mut lines = text.lines();
    let header = lines.next().unwrap();
    lines
        .map(|line| Row(header.split(',').zip(line.split(',')).collect()))
        .collect()
}

impl Row<'_> {
    pub(crate) fn text(&self, column: &str) -> &str {
        self.0[column]
    }

    pub(crate) fn get<T: FromStr<Err: Debug>>(&self, column: &str) -> T {
        self.text(column).parse().unwrap()
    }

    pub(crate) fn method(&self) -> Method {
        self.get::<Method>("base")
            .recursive(self.get("level"))
            .unwrap()
    }
}

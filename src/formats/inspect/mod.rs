//! Says what a file holds. A description is TOML, with the findings as comments, so it can be saved as settings.

mod contents;
mod geometry;
mod guess;
mod input;
mod names;
mod noise_columns;
mod pairing;
mod proposal;
mod survey_file;
mod system;
mod systems;

use std::path::Path;

use super::survey_file::{Table, is_definition, read_definition, sibling};
use super::text::Lines;
use crate::records::printable;
use contents::Contents;
pub use proposal::{Choices, NoiseOrigin, Proposal, StartingNoise};

pub fn describe(path: &Path) -> anyhow::Result<String> {
    let lines = Lines::open(path)?;
    let mut description = Description::default();
    match Kind::of(&lines.head()) {
        Kind::Stm => system::describe_stm(path, &mut description)?,
        Kind::Gex => system::describe_gex(path, &mut description)?,
        Kind::Other if is_definition(&lines.head()) && sibling(path, "dat").is_none() => {
            survey_file::describe(&Contents::without_rows(read_definition(path)?), &mut description);
        }
        Kind::Other => survey_file::describe(&Contents::read(Table::recognise(path, lines)?), &mut description),
    }
    Ok(description.text)
}

enum Kind {
    Stm,
    Gex,
    Other,
}

impl Kind {
    fn of(head: &[&[u8]]) -> Self {
        let words =
            |line: &[u8]| line.to_ascii_lowercase().into_iter().filter(u8::is_ascii_graphic).collect::<Vec<_>>();
        let has_line = |wanted: &str| head.iter().take(200).any(|line| words(line).starts_with(wanted.as_bytes()));
        match () {
            () if has_line("systembegin") || has_line("transmitterbegin") => Self::Stm,
            () if has_line("[general]") => Self::Gex,
            () => Self::Other,
        }
    }
}

#[derive(Default)]
pub struct Description {
    pub text: String,
    /// Where the data could be read in another way too.
    pub doubts: Vec<String>,
    /// What the user must fill in.
    pub blanks: Vec<String>,
    /// Blanks are filled with anything, so that the data can be read.
    is_draft: bool,
}

impl Description {
    fn doubt(&mut self, text: String) {
        self.remark(format!("CHECK: {text}."));
        self.doubts.push(text.replace(char::is_control, "?"));
    }

    /// `stand_in` is the line of a draft, and `form` the remark that the user replaces.
    fn blank(&mut self, cause: String, stand_in: &str, form: &str) {
        self.remark(format!("FILL IN: {cause}."));
        if self.is_draft {
            self.line(stand_in)
        } else {
            self.remark(form)
        }
        self.blanks.push(cause.replace(char::is_control, "?"));
    }

    fn append(&mut self, mut section: Self) {
        self.text += &section.text;
        self.doubts.append(&mut section.doubts);
    }

    fn remark(&mut self, text: impl AsRef<str>) {
        self.line(format!("# {}", text.as_ref().replace(char::is_control, "?")).trim_end());
    }

    fn list(&mut self, key: &str, items: impl Iterator<Item = String>) {
        const WIDTH: usize = 100;
        self.line(format!("{key} = ["));
        let mut row = String::from(" ");
        for item in items {
            if row.len() + item.len() > WIDTH {
                self.line(std::mem::replace(&mut row, " ".to_owned()));
            }
            row += &format!(" {item},");
        }
        self.line(row + "\n]");
    }

    fn pairs(&mut self, key: &str, pairs: &[[f64; 2]]) {
        self.list(key, pairs.iter().map(|[open_s, close_s]| format!("[{}, {}]", short(*open_s), short(*close_s))));
    }

    fn line(&mut self, text: impl AsRef<str>) {
        self.text.push_str(text.as_ref());
        self.text.push('\n');
    }
}

/// `text` as a TOML string.
fn quoted(text: &str) -> String {
    serde_json::Value::from(text.replace(char::is_control, "?")).to_string()
}

/// Five significant digits, without needless zeros.
pub fn short(value: f64) -> String {
    let rounded: f64 = format!("{value:.4e}").parse().unwrap_or(value);
    if (1e-3..1e5).contains(&value.abs()) || value == 0.0 {
        rounded.to_string()
    } else if value.abs() >= 1e5 && value.abs() < 1e10 {
        format!("{value:.1}")
    } else {
        format!("{rounded:e}")
    }
}

/// A list for people, cut short if it is long.
pub fn listed(names: &[String]) -> String {
    const SHOWN: usize = 12;
    let shown: Vec<_> = names.iter().take(SHOWN).map(|name| printable(name)).collect();
    shown.join(", ") + if names.len() > SHOWN { ", ..." } else { "" }
}

//! How the settings point at columns, and at the values in them.

use aipwatch_engine::Invalid;
use serde::{Deserialize, Serialize};
use toml::Value;

use super::gate_choice::GateChoice;
use super::require;
use crate::records::printable;

/// The most columns that a row can have.
pub const MAX_COLUMNS: usize = 16_384;

/// A column by its name, or by its number from 1.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(untagged, try_from = "Value")]
pub enum ColumnKey {
    Number(usize),
    Name(String),
}

impl TryFrom<Value> for ColumnKey {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        match value {
            Value::Integer(number) if (1..=MAX_COLUMNS as i64).contains(&number) => Ok(Self::Number(number as usize)),
            Value::Integer(_) => Err(format!("columns are numbered from 1 to {MAX_COLUMNS}")),
            Value::String(name) if !name.trim().is_empty() && !name.contains(char::is_control) => Ok(Self::Name(name)),
            _ => Err("must be a column's name in quotes, or its number".to_owned()),
        }
    }
}

impl std::fmt::Display for ColumnKey {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Number(number) => write!(formatter, "{number}"),
            Self::Name(name) => write!(formatter, "{}", Value::String(name.clone())),
        }
    }
}

/// The columns of one moment.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(untagged, try_from = "Value")]
pub enum GateColumns {
    /// An array field, or the stem of numbered columns.
    Array(String),
    Range {
        first: ColumnKey,
        last: ColumnKey,
    },
}

impl GateColumns {
    /// The first and last column, where both are given by number.
    pub fn numbers(&self) -> Option<(usize, usize)> {
        match *self {
            Self::Range { first: ColumnKey::Number(first), last: ColumnKey::Number(last) } => Some((first, last)),
            _ => None,
        }
    }

    pub(super) fn validate(&self, key: &str, gates: usize, choice: Option<&GateChoice>) -> Result<(), Invalid> {
        let Some((first, last)) = self.numbers() else { return Ok(()) };
        require(first <= last, key, "has `last` before `first`")?;
        let count = last - first + 1;
        let used = choice.map_or(count, |choice| choice.pick(&vec![(); count]).len());
        require(used == gates, key, format!("spans {count} columns, but the moment has {gates} gates"))
    }
}

impl TryFrom<Value> for GateColumns {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        const FORMS: &str = "must be { first = ..., last = ... } or the name of an array field";
        match value {
            Value::String(name) => ColumnKey::try_from(Value::String(name.clone())).map(|_| Self::Array(name)),
            Value::Table(mut table) => {
                let ends = table.remove("first").zip(table.remove("last"));
                if let Some(key) = table.keys().next() {
                    return Err(format!("unknown key `{}`; it {FORMS}", printable(key)));
                }
                let (first, last) = ends.ok_or(FORMS)?;
                Ok(Self::Range { first: ColumnKey::try_from(first)?, last: ColumnKey::try_from(last)? })
            }
            _ => Err(FORMS.to_owned()),
        }
    }
}

/// A value of the moment column, written as text or as a number.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Value")]
pub struct Label(pub String);

impl TryFrom<Value> for Label {
    type Error = &'static str;

    fn try_from(value: Value) -> Result<Self, Self::Error> {
        match value {
            Value::String(text) if !text.contains(char::is_control) => Ok(Self(text)),
            Value::Integer(number) => Ok(Self(number.to_string())),
            _ => Err("must be a whole number, or text in quotes"),
        }
    }
}

//! A setting that is one number for all gates, or a list with one for each.

use serde::de::{SeqAccess, Visitor};
use serde::{Deserialize, Serialize};

use crate::settings::GateChoice;

#[derive(Serialize)]
#[serde(untagged)]
pub enum PerGate {
    All(f64),
    Each(Vec<f64>),
}

impl PerGate {
    pub fn values(&self, gates: usize, choice: Option<&GateChoice>) -> Vec<f64> {
        match self {
            Self::All(value) => vec![*value; gates],
            Self::Each(values) => choice.map_or_else(|| values.clone(), |choice| choice.pick(values)),
        }
    }
}

// By hand, because an untagged enum would lose the line of a bad value in a long list.
impl<'de> Deserialize<'de> for PerGate {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct NumberOrList;

        impl<'de> Visitor<'de> for NumberOrList {
            type Value = PerGate;

            fn expecting(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
                formatter.write_str("one number for all gates, or a list with one a gate")
            }

            fn visit_f64<E>(self, value: f64) -> Result<PerGate, E> {
                Ok(PerGate::All(value))
            }

            fn visit_i64<E>(self, value: i64) -> Result<PerGate, E> {
                Ok(PerGate::All(value as f64))
            }

            fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<PerGate, A::Error> {
                Vec::deserialize(serde::de::value::SeqAccessDeserializer::new(list)).map(PerGate::Each)
            }
        }

        deserializer.deserialize_any(NumberOrList)
    }
}

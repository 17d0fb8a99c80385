//! Which results of a finished folder `invert --redo` finds again.

use serde::Deserialize;
use serde::de::value::{Error, StrDeserializer};

use crate::records::{Flag, SoundingResult, Verdict};

#[derive(Debug, Clone, Copy)]
pub enum Redo {
    Flag(Flag),
    /// One that raises no flag, such as `undecided`.
    Verdict(Verdict),
}

impl Redo {
    pub fn parse(name: &str) -> Result<Self, String> {
        let text = StrDeserializer::<Error>::new(name);
        let found = Flag::deserialize(text).map(Self::Flag).or_else(|_| Verdict::deserialize(text).map(Self::Verdict));
        found.map_err(|_| "must be a flag or a verdict, such as unconverged, ip_if_layered, body or undecided".into())
    }

    pub fn holds(self, result: &SoundingResult) -> bool {
        result.inversion.is_some()
            && match self {
                Self::Flag(flag) => result.flags().contains(&flag),
                Self::Verdict(verdict) => result.verdict() == Some(verdict),
            }
    }
}

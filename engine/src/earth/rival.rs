//! The unknowns that a rival explanation adds to plain layers.

use std::ops::{Deref, DerefMut};
use std::slice;

use rand::RngExt;

use super::Explanation;
use crate::Random;

pub(crate) const MAX_RIVAL_VALUES: usize = 5;

/// Each is a share of its prior range. As a slice, they are what moves that treat all shares alike see.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum RivalValues {
    None,
    Viscous {
        strength: f32,
    },
    /// The body's strength, decay constant and weight of its faster modes; then the strength and decay constant of a
    /// patch of cover above it.
    Body([f32; MAX_RIVAL_VALUES]),
}

impl RivalValues {
    /// From the prior.
    pub fn draw(explanation: Explanation, rng: &mut Random) -> Self {
        match explanation {
            Explanation::Plain | Explanation::Chargeable => Self::None,
            Explanation::Viscous => Self::Viscous { strength: rng.random() },
            Explanation::Body => Self::Body(std::array::from_fn(|_| rng.random())),
        }
    }
}

impl Deref for RivalValues {
    type Target = [f32];

    #[inline(always)]
    fn deref(&self) -> &[f32] {
        match self {
            Self::None => &[],
            Self::Viscous { strength } => slice::from_ref(strength),
            Self::Body(values) => values,
        }
    }
}

impl DerefMut for RivalValues {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f32] {
        match self {
            Self::None => &mut [],
            Self::Viscous { strength } => slice::from_mut(strength),
            Self::Body(values) => values,
        }
    }
}
